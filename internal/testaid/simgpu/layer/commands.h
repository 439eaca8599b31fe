// The commands that are counted and can be made to fail. The includer defines the five kinds of row:
//
//   SPECIAL(name, errors)                              wrapped by hand
//   CREATE(name, core, errors, kind, parent, info)     makes one object
//   DESTROY(name, core, kind, parent)                  ends one object
//   FALLIBLE(name, core, errors, parameter types...)   returns VkResult
//   COUNTED(name, core, parameter types...)            returns nothing
//
// An alias has a row of its own, because validation checks the name that was called. It counts under its core name.

SPECIAL(CreateInstance, E_HOST | E_DEVICE | E_INIT | E_LAYER | E_EXTENSION | E_DRIVER)
SPECIAL(CreateDevice, E_HOST | E_DEVICE | E_INIT | E_EXTENSION | E_FEATURE | E_COUNT | E_LOST)
SPECIAL(EndCommandBuffer, E_HOST | E_DEVICE)
SPECIAL(CreateComputePipelines, E_HOST | E_DEVICE)
SPECIAL(CreateGraphicsPipelines, E_HOST | E_DEVICE)
SPECIAL(DestroyInstance, 0)
SPECIAL(DestroyDevice, 0)

CREATE(CreateBuffer, CreateBuffer, E_HOST | E_DEVICE, Buffer, VkDevice, VkBufferCreateInfo)
DESTROY(DestroyBuffer, DestroyBuffer, Buffer, VkDevice)
CREATE(CreateBufferView, CreateBufferView, E_HOST | E_DEVICE, BufferView, VkDevice, VkBufferViewCreateInfo)
DESTROY(DestroyBufferView, DestroyBufferView, BufferView, VkDevice)
CREATE(CreateCommandPool, CreateCommandPool, E_HOST | E_DEVICE, CommandPool, VkDevice, VkCommandPoolCreateInfo)
DESTROY(DestroyCommandPool, DestroyCommandPool, CommandPool, VkDevice)
CREATE(CreateDebugUtilsMessengerEXT, CreateDebugUtilsMessengerEXT, E_HOST, DebugUtilsMessengerEXT, VkInstance,
       VkDebugUtilsMessengerCreateInfoEXT)
DESTROY(DestroyDebugUtilsMessengerEXT, DestroyDebugUtilsMessengerEXT, DebugUtilsMessengerEXT, VkInstance)
CREATE(CreateDescriptorPool, CreateDescriptorPool, E_HOST | E_DEVICE, DescriptorPool, VkDevice,
       VkDescriptorPoolCreateInfo)
DESTROY(DestroyDescriptorPool, DestroyDescriptorPool, DescriptorPool, VkDevice)
CREATE(CreateDescriptorSetLayout, CreateDescriptorSetLayout, E_HOST | E_DEVICE, DescriptorSetLayout, VkDevice,
       VkDescriptorSetLayoutCreateInfo)
DESTROY(DestroyDescriptorSetLayout, DestroyDescriptorSetLayout, DescriptorSetLayout, VkDevice)
CREATE(CreateEvent, CreateEvent, E_HOST | E_DEVICE, Event, VkDevice, VkEventCreateInfo)
DESTROY(DestroyEvent, DestroyEvent, Event, VkDevice)
CREATE(CreateFence, CreateFence, E_HOST | E_DEVICE, Fence, VkDevice, VkFenceCreateInfo)
DESTROY(DestroyFence, DestroyFence, Fence, VkDevice)
CREATE(CreateFramebuffer, CreateFramebuffer, E_HOST | E_DEVICE, Framebuffer, VkDevice, VkFramebufferCreateInfo)
DESTROY(DestroyFramebuffer, DestroyFramebuffer, Framebuffer, VkDevice)
CREATE(CreateImage, CreateImage, E_HOST | E_DEVICE, Image, VkDevice, VkImageCreateInfo)
DESTROY(DestroyImage, DestroyImage, Image, VkDevice)
CREATE(CreateImageView, CreateImageView, E_HOST | E_DEVICE, ImageView, VkDevice, VkImageViewCreateInfo)
DESTROY(DestroyImageView, DestroyImageView, ImageView, VkDevice)
CREATE(CreatePipelineCache, CreatePipelineCache, E_HOST | E_DEVICE, PipelineCache, VkDevice, VkPipelineCacheCreateInfo)
DESTROY(DestroyPipelineCache, DestroyPipelineCache, PipelineCache, VkDevice)
CREATE(CreatePipelineLayout, CreatePipelineLayout, E_HOST | E_DEVICE, PipelineLayout, VkDevice,
       VkPipelineLayoutCreateInfo)
DESTROY(DestroyPipelineLayout, DestroyPipelineLayout, PipelineLayout, VkDevice)
CREATE(CreateQueryPool, CreateQueryPool, E_HOST | E_DEVICE, QueryPool, VkDevice, VkQueryPoolCreateInfo)
DESTROY(DestroyQueryPool, DestroyQueryPool, QueryPool, VkDevice)
CREATE(CreateRenderPass, CreateRenderPass, E_HOST | E_DEVICE, RenderPass, VkDevice, VkRenderPassCreateInfo)
DESTROY(DestroyRenderPass, DestroyRenderPass, RenderPass, VkDevice)
CREATE(CreateSampler, CreateSampler, E_HOST | E_DEVICE, Sampler, VkDevice, VkSamplerCreateInfo)
DESTROY(DestroySampler, DestroySampler, Sampler, VkDevice)
CREATE(CreateSamplerYcbcrConversion, CreateSamplerYcbcrConversion, E_HOST | E_DEVICE, SamplerYcbcrConversion,
       VkDevice, VkSamplerYcbcrConversionCreateInfo)
CREATE(CreateSamplerYcbcrConversionKHR, CreateSamplerYcbcrConversion, E_HOST | E_DEVICE, SamplerYcbcrConversion,
       VkDevice, VkSamplerYcbcrConversionCreateInfo)
DESTROY(DestroySamplerYcbcrConversion, DestroySamplerYcbcrConversion, SamplerYcbcrConversion, VkDevice)
DESTROY(DestroySamplerYcbcrConversionKHR, DestroySamplerYcbcrConversion, SamplerYcbcrConversion, VkDevice)
CREATE(CreateSemaphore, CreateSemaphore, E_HOST | E_DEVICE, Semaphore, VkDevice, VkSemaphoreCreateInfo)
DESTROY(DestroySemaphore, DestroySemaphore, Semaphore, VkDevice)
CREATE(CreateShaderModule, CreateShaderModule, E_HOST | E_DEVICE, ShaderModule, VkDevice, VkShaderModuleCreateInfo)
DESTROY(DestroyShaderModule, DestroyShaderModule, ShaderModule, VkDevice)
CREATE(CreateSwapchainKHR, CreateSwapchainKHR, E_HOST | E_DEVICE | E_LOST | E_INIT, SwapchainKHR, VkDevice,
       VkSwapchainCreateInfoKHR)
DESTROY(DestroySwapchainKHR, DestroySwapchainKHR, SwapchainKHR, VkDevice)
CREATE(AllocateMemory, AllocateMemory, E_HOST | E_DEVICE, DeviceMemory, VkDevice, VkMemoryAllocateInfo)
DESTROY(FreeMemory, FreeMemory, DeviceMemory, VkDevice)
DESTROY(DestroyPipeline, DestroyPipeline, Pipeline, VkDevice)

FALLIBLE(EnumeratePhysicalDevices, EnumeratePhysicalDevices, E_HOST | E_DEVICE | E_INIT, VkInstance, uint32_t *,
         VkPhysicalDevice *)
FALLIBLE(EnumerateDeviceExtensionProperties, EnumerateDeviceExtensionProperties, E_HOST | E_DEVICE | E_LAYER,
         VkPhysicalDevice, const char *, uint32_t *, VkExtensionProperties *)
FALLIBLE(GetPhysicalDeviceImageFormatProperties, GetPhysicalDeviceImageFormatProperties, E_HOST | E_DEVICE | E_FORMAT,
         VkPhysicalDevice, VkFormat, VkImageType, VkImageTiling, VkImageUsageFlags, VkImageCreateFlags,
         VkImageFormatProperties *)
FALLIBLE(GetPhysicalDeviceImageFormatProperties2, GetPhysicalDeviceImageFormatProperties2,
         E_HOST | E_DEVICE | E_FORMAT, VkPhysicalDevice, const VkPhysicalDeviceImageFormatInfo2 *,
         VkImageFormatProperties2 *)
FALLIBLE(GetPhysicalDeviceImageFormatProperties2KHR, GetPhysicalDeviceImageFormatProperties2,
         E_HOST | E_DEVICE | E_FORMAT, VkPhysicalDevice, const VkPhysicalDeviceImageFormatInfo2 *,
         VkImageFormatProperties2 *)
FALLIBLE(GetPhysicalDeviceSurfaceSupportKHR, GetPhysicalDeviceSurfaceSupportKHR, E_HOST | E_DEVICE, VkPhysicalDevice,
         uint32_t, VkSurfaceKHR, VkBool32 *)
FALLIBLE(GetPhysicalDeviceSurfaceCapabilitiesKHR, GetPhysicalDeviceSurfaceCapabilitiesKHR, E_HOST | E_DEVICE,
         VkPhysicalDevice, VkSurfaceKHR, VkSurfaceCapabilitiesKHR *)
FALLIBLE(GetPhysicalDeviceSurfaceFormatsKHR, GetPhysicalDeviceSurfaceFormatsKHR, E_HOST | E_DEVICE, VkPhysicalDevice,
         VkSurfaceKHR, uint32_t *, VkSurfaceFormatKHR *)
FALLIBLE(GetPhysicalDeviceSurfacePresentModesKHR, GetPhysicalDeviceSurfacePresentModesKHR, E_HOST | E_DEVICE,
         VkPhysicalDevice, VkSurfaceKHR, uint32_t *, VkPresentModeKHR *)
FALLIBLE(QueueSubmit, QueueSubmit, E_HOST | E_DEVICE | E_LOST, VkQueue, uint32_t, const VkSubmitInfo *, VkFence)
FALLIBLE(QueueSubmit2, QueueSubmit2, E_HOST | E_DEVICE | E_LOST, VkQueue, uint32_t, const VkSubmitInfo2 *, VkFence)
FALLIBLE(QueueSubmit2KHR, QueueSubmit2, E_HOST | E_DEVICE | E_LOST, VkQueue, uint32_t, const VkSubmitInfo2 *, VkFence)
FALLIBLE(QueueWaitIdle, QueueWaitIdle, E_HOST | E_DEVICE | E_LOST, VkQueue)
FALLIBLE(QueuePresentKHR, QueuePresentKHR, E_HOST | E_DEVICE | E_LOST, VkQueue, const VkPresentInfoKHR *)
FALLIBLE(DeviceWaitIdle, DeviceWaitIdle, E_HOST | E_DEVICE | E_LOST, VkDevice)
FALLIBLE(WaitForFences, WaitForFences, E_HOST | E_DEVICE | E_LOST, VkDevice, uint32_t, const VkFence *, VkBool32,
         uint64_t)
FALLIBLE(GetFenceStatus, GetFenceStatus, E_HOST | E_DEVICE | E_LOST, VkDevice, VkFence)
FALLIBLE(ResetFences, ResetFences, E_DEVICE, VkDevice, uint32_t, const VkFence *)
FALLIBLE(WaitSemaphores, WaitSemaphores, E_HOST | E_DEVICE | E_LOST, VkDevice, const VkSemaphoreWaitInfo *, uint64_t)
FALLIBLE(WaitSemaphoresKHR, WaitSemaphores, E_HOST | E_DEVICE | E_LOST, VkDevice, const VkSemaphoreWaitInfo *, uint64_t)
FALLIBLE(SignalSemaphore, SignalSemaphore, E_HOST | E_DEVICE, VkDevice, const VkSemaphoreSignalInfo *)
FALLIBLE(SignalSemaphoreKHR, SignalSemaphore, E_HOST | E_DEVICE, VkDevice, const VkSemaphoreSignalInfo *)
FALLIBLE(GetSemaphoreCounterValue, GetSemaphoreCounterValue, E_HOST | E_DEVICE | E_LOST, VkDevice, VkSemaphore,
         uint64_t *)
FALLIBLE(GetSemaphoreCounterValueKHR, GetSemaphoreCounterValue, E_HOST | E_DEVICE | E_LOST, VkDevice, VkSemaphore,
         uint64_t *)
FALLIBLE(GetEventStatus, GetEventStatus, E_HOST | E_DEVICE | E_LOST, VkDevice, VkEvent)
FALLIBLE(SetEvent, SetEvent, E_HOST | E_DEVICE, VkDevice, VkEvent)
FALLIBLE(ResetEvent, ResetEvent, E_DEVICE, VkDevice, VkEvent)
FALLIBLE(GetQueryPoolResults, GetQueryPoolResults, E_HOST | E_DEVICE | E_LOST, VkDevice, VkQueryPool, uint32_t,
         uint32_t, size_t, void *, VkDeviceSize, VkQueryResultFlags)
FALLIBLE(MapMemory, MapMemory, E_HOST | E_DEVICE | E_MAP, VkDevice, VkDeviceMemory, VkDeviceSize, VkDeviceSize,
         VkMemoryMapFlags, void **)
FALLIBLE(MapMemory2, MapMemory2, E_HOST | E_DEVICE | E_MAP, VkDevice, const VkMemoryMapInfo *, void **)
FALLIBLE(MapMemory2KHR, MapMemory2, E_HOST | E_DEVICE | E_MAP, VkDevice, const VkMemoryMapInfo *, void **)
FALLIBLE(FlushMappedMemoryRanges, FlushMappedMemoryRanges, E_HOST | E_DEVICE, VkDevice, uint32_t,
         const VkMappedMemoryRange *)
FALLIBLE(InvalidateMappedMemoryRanges, InvalidateMappedMemoryRanges, E_HOST | E_DEVICE, VkDevice, uint32_t,
         const VkMappedMemoryRange *)
FALLIBLE(BindBufferMemory, BindBufferMemory, E_HOST | E_DEVICE, VkDevice, VkBuffer, VkDeviceMemory, VkDeviceSize)
FALLIBLE(BindBufferMemory2, BindBufferMemory2, E_HOST | E_DEVICE, VkDevice, uint32_t, const VkBindBufferMemoryInfo *)
FALLIBLE(BindBufferMemory2KHR, BindBufferMemory2, E_HOST | E_DEVICE, VkDevice, uint32_t, const VkBindBufferMemoryInfo *)
FALLIBLE(BindImageMemory, BindImageMemory, E_HOST | E_DEVICE, VkDevice, VkImage, VkDeviceMemory, VkDeviceSize)
FALLIBLE(BindImageMemory2, BindImageMemory2, E_HOST | E_DEVICE, VkDevice, uint32_t, const VkBindImageMemoryInfo *)
FALLIBLE(BindImageMemory2KHR, BindImageMemory2, E_HOST | E_DEVICE, VkDevice, uint32_t, const VkBindImageMemoryInfo *)
FALLIBLE(AllocateCommandBuffers, AllocateCommandBuffers, E_HOST | E_DEVICE, VkDevice,
         const VkCommandBufferAllocateInfo *, VkCommandBuffer *)
FALLIBLE(BeginCommandBuffer, BeginCommandBuffer, E_HOST | E_DEVICE, VkCommandBuffer, const VkCommandBufferBeginInfo *)
FALLIBLE(ResetCommandBuffer, ResetCommandBuffer, E_DEVICE, VkCommandBuffer, VkCommandBufferResetFlags)
FALLIBLE(ResetCommandPool, ResetCommandPool, E_DEVICE, VkDevice, VkCommandPool, VkCommandPoolResetFlags)
FALLIBLE(ResetDescriptorPool, ResetDescriptorPool, 0, VkDevice, VkDescriptorPool, VkDescriptorPoolResetFlags)
FALLIBLE(AllocateDescriptorSets, AllocateDescriptorSets, E_HOST | E_DEVICE | E_POOL, VkDevice,
         const VkDescriptorSetAllocateInfo *, VkDescriptorSet *)
FALLIBLE(GetSwapchainImagesKHR, GetSwapchainImagesKHR, E_HOST | E_DEVICE, VkDevice, VkSwapchainKHR, uint32_t *,
         VkImage *)
FALLIBLE(AcquireNextImageKHR, AcquireNextImageKHR, E_HOST | E_DEVICE | E_LOST, VkDevice, VkSwapchainKHR, uint64_t,
         VkSemaphore, VkFence, uint32_t *)
FALLIBLE(SetDebugUtilsObjectNameEXT, SetDebugUtilsObjectNameEXT, E_HOST | E_DEVICE, VkDevice,
         const VkDebugUtilsObjectNameInfoEXT *)
FALLIBLE(CopyMemoryToImage, CopyMemoryToImage, E_INIT | E_HOST | E_DEVICE | E_MAP, VkDevice,
         const VkCopyMemoryToImageInfo *)
FALLIBLE(CopyMemoryToImageEXT, CopyMemoryToImage, E_INIT | E_HOST | E_DEVICE | E_MAP, VkDevice,
         const VkCopyMemoryToImageInfo *)
FALLIBLE(CopyImageToMemory, CopyImageToMemory, E_INIT | E_HOST | E_DEVICE | E_MAP, VkDevice,
         const VkCopyImageToMemoryInfo *)
FALLIBLE(CopyImageToMemoryEXT, CopyImageToMemory, E_INIT | E_HOST | E_DEVICE | E_MAP, VkDevice,
         const VkCopyImageToMemoryInfo *)
FALLIBLE(CopyImageToImage, CopyImageToImage, E_INIT | E_HOST | E_DEVICE | E_MAP, VkDevice,
         const VkCopyImageToImageInfo *)
FALLIBLE(CopyImageToImageEXT, CopyImageToImage, E_INIT | E_HOST | E_DEVICE | E_MAP, VkDevice,
         const VkCopyImageToImageInfo *)
FALLIBLE(TransitionImageLayout, TransitionImageLayout, E_INIT | E_HOST | E_DEVICE | E_MAP, VkDevice, uint32_t,
         const VkHostImageLayoutTransitionInfo *)
FALLIBLE(TransitionImageLayoutEXT, TransitionImageLayout, E_INIT | E_HOST | E_DEVICE | E_MAP, VkDevice, uint32_t,
         const VkHostImageLayoutTransitionInfo *)

COUNTED(GetImageSubresourceLayout2, GetImageSubresourceLayout2, VkDevice, VkImage, const VkImageSubresource2 *,
        VkSubresourceLayout2 *)
COUNTED(GetImageSubresourceLayout2KHR, GetImageSubresourceLayout2, VkDevice, VkImage, const VkImageSubresource2 *,
        VkSubresourceLayout2 *)
COUNTED(GetImageSubresourceLayout2EXT, GetImageSubresourceLayout2, VkDevice, VkImage, const VkImageSubresource2 *,
        VkSubresourceLayout2 *)
COUNTED(GetImageMemoryRequirements, GetImageMemoryRequirements, VkDevice, VkImage, VkMemoryRequirements *)
COUNTED(GetImageMemoryRequirements2, GetImageMemoryRequirements2, VkDevice, const VkImageMemoryRequirementsInfo2 *,
        VkMemoryRequirements2 *)
COUNTED(GetImageMemoryRequirements2KHR, GetImageMemoryRequirements2, VkDevice, const VkImageMemoryRequirementsInfo2 *,
        VkMemoryRequirements2 *)
COUNTED(UnmapMemory, UnmapMemory, VkDevice, VkDeviceMemory)
COUNTED(FreeCommandBuffers, FreeCommandBuffers, VkDevice, VkCommandPool, uint32_t, const VkCommandBuffer *)
COUNTED(CmdPipelineBarrier, CmdPipelineBarrier, VkCommandBuffer, VkPipelineStageFlags, VkPipelineStageFlags,
        VkDependencyFlags, uint32_t, const VkMemoryBarrier *, uint32_t, const VkBufferMemoryBarrier *, uint32_t,
        const VkImageMemoryBarrier *)
COUNTED(CmdCopyBufferToImage, CmdCopyBufferToImage, VkCommandBuffer, VkBuffer, VkImage, VkImageLayout, uint32_t,
        const VkBufferImageCopy *)
COUNTED(CmdCopyImageToBuffer, CmdCopyImageToBuffer, VkCommandBuffer, VkImage, VkImageLayout, VkBuffer, uint32_t,
        const VkBufferImageCopy *)
COUNTED(CmdCopyImage, CmdCopyImage, VkCommandBuffer, VkImage, VkImageLayout, VkImage, VkImageLayout, uint32_t,
        const VkImageCopy *)
COUNTED(CmdBlitImage, CmdBlitImage, VkCommandBuffer, VkImage, VkImageLayout, VkImage, VkImageLayout, uint32_t,
        const VkImageBlit *, VkFilter)
COUNTED(CmdClearColorImage, CmdClearColorImage, VkCommandBuffer, VkImage, VkImageLayout, const VkClearColorValue *,
        uint32_t, const VkImageSubresourceRange *)

#undef SPECIAL
#undef CREATE
#undef DESTROY
#undef FALLIBLE
#undef COUNTED
