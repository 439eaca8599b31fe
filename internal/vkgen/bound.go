package main

// This file lists what the bindings cover. The types that these commands reach are bound with them.

var boundCommands = []string{
	// Instances and devices.
	"vkEnumerateInstanceVersion", "vkEnumerateInstanceExtensionProperties", "vkEnumerateInstanceLayerProperties",
	"vkCreateInstance", "vkDestroyInstance", "vkEnumeratePhysicalDevices", "vkEnumerateDeviceExtensionProperties",
	"vkEnumerateDeviceLayerProperties",
	"vkCreateDebugUtilsMessengerEXT", "vkDestroyDebugUtilsMessengerEXT", "vkSetDebugUtilsObjectNameEXT",
	"vkCreateDevice", "vkDestroyDevice", "vkGetDeviceQueue", "vkDeviceWaitIdle",

	// Queries.
	"vkGetPhysicalDeviceProperties", "vkGetPhysicalDeviceProperties2",
	"vkGetPhysicalDeviceFeatures", "vkGetPhysicalDeviceFeatures2",
	"vkGetPhysicalDeviceFormatProperties", "vkGetPhysicalDeviceFormatProperties2",
	"vkGetPhysicalDeviceImageFormatProperties", "vkGetPhysicalDeviceImageFormatProperties2",
	"vkGetPhysicalDeviceMemoryProperties", "vkGetPhysicalDeviceMemoryProperties2",
	"vkGetPhysicalDeviceQueueFamilyProperties",

	// Host image copy.
	"vkCopyMemoryToImage", "vkCopyImageToMemory", "vkCopyImageToImage", "vkTransitionImageLayout",
	"vkGetImageSubresourceLayout2",

	// Memory, images and buffers.
	"vkAllocateMemory", "vkFreeMemory", "vkMapMemory", "vkUnmapMemory",
	"vkFlushMappedMemoryRanges", "vkInvalidateMappedMemoryRanges",
	"vkCreateImage", "vkDestroyImage", "vkBindImageMemory",
	"vkGetImageMemoryRequirements", "vkGetImageMemoryRequirements2", "vkCreateImageView", "vkDestroyImageView",
	"vkCreateBuffer", "vkDestroyBuffer", "vkBindBufferMemory", "vkGetBufferMemoryRequirements",
	"vkCreateSamplerYcbcrConversion", "vkDestroySamplerYcbcrConversion",

	// Staging.
	"vkCreateCommandPool", "vkDestroyCommandPool", "vkResetCommandPool",
	"vkAllocateCommandBuffers", "vkBeginCommandBuffer", "vkEndCommandBuffer",
	"vkCmdPipelineBarrier", "vkCmdCopyBufferToImage", "vkCmdCopyImageToBuffer", "vkCmdCopyImage",
	"vkCmdBlitImage", "vkCmdClearColorImage",
	"vkQueueSubmit", "vkQueueWaitIdle",
	"vkCreateFence", "vkDestroyFence", "vkResetFences", "vkGetFenceStatus", "vkWaitForFences",
	"vkCreateSemaphore", "vkDestroySemaphore", "vkGetSemaphoreCounterValue", "vkSignalSemaphore",

	// Sampling, for the benchmarks and the viewer.
	"vkCreateSampler", "vkDestroySampler", "vkCreateShaderModule", "vkDestroyShaderModule",
	"vkCreateDescriptorSetLayout", "vkDestroyDescriptorSetLayout", "vkCreateDescriptorPool", "vkDestroyDescriptorPool",
	"vkResetDescriptorPool", "vkAllocateDescriptorSets", "vkUpdateDescriptorSets",
	"vkCreatePipelineLayout", "vkDestroyPipelineLayout", "vkCreateComputePipelines", "vkCreateGraphicsPipelines",
	"vkDestroyPipeline", "vkCreateRenderPass", "vkDestroyRenderPass", "vkCreateFramebuffer", "vkDestroyFramebuffer",
	"vkCreateQueryPool", "vkDestroyQueryPool", "vkGetQueryPoolResults", "vkCmdResetQueryPool", "vkCmdWriteTimestamp",
	"vkCmdBindPipeline", "vkCmdBindDescriptorSets", "vkCmdPushConstants", "vkCmdDispatch",
	"vkCmdBeginRenderPass", "vkCmdEndRenderPass", "vkCmdSetViewport", "vkCmdSetScissor", "vkCmdDraw",

	// Presenting, for the viewer.
	"vkDestroySurfaceKHR", "vkGetPhysicalDeviceSurfaceSupportKHR", "vkGetPhysicalDeviceSurfaceCapabilitiesKHR",
	"vkGetPhysicalDeviceSurfaceFormatsKHR", "vkCreateSwapchainKHR", "vkDestroySwapchainKHR", "vkGetSwapchainImagesKHR",
	"vkAcquireNextImageKHR", "vkQueuePresentKHR",
}

// boundExtensions get a name constant, and their enum values are bound beside the core ones.
var boundExtensions = []string{
	"VK_EXT_host_image_copy", "VK_KHR_copy_commands2", "VK_KHR_format_feature_flags2",
	"VK_KHR_get_physical_device_properties2", "VK_KHR_get_memory_requirements2", "VK_KHR_dedicated_allocation",
	"VK_KHR_maintenance1", "VK_KHR_maintenance5", "VK_KHR_timeline_semaphore", "VK_KHR_sampler_ycbcr_conversion",
	"VK_KHR_portability_enumeration", "VK_KHR_portability_subset",
	"VK_EXT_debug_utils", "VK_EXT_memory_budget", "VK_KHR_surface", "VK_KHR_swapchain",
}

// completeEnums are bound with every extension's values, because drivers and engines hand these to us.
var completeEnums = []string{
	"VkResult", "VkFormat", "VkImageLayout", "VkImageTiling", "VkImageCreateFlagBits", "VkImageUsageFlagBits",
	"VkQueueFlagBits", "VkMemoryPropertyFlagBits",
}

var featureStructs = []string{
	"VkPhysicalDeviceHostImageCopyFeatures", "VkPhysicalDeviceVulkan14Features",
	"VkPhysicalDeviceTimelineSemaphoreFeatures", "VkPhysicalDeviceSamplerYcbcrConversionFeatures",
	"VkPhysicalDeviceMaintenance5Features", "VkPhysicalDevicePortabilitySubsetFeaturesKHR",
	"VkPhysicalDeviceTextureCompressionASTCHDRFeatures",
}

// chains lists, for each struct, the structs that its pNext can hold. Each becomes a pointer field.
var chains = map[string][]string{
	"VkInstanceCreateInfo":      {"VkDebugUtilsMessengerCreateInfoEXT"},
	"VkDeviceCreateInfo":        featureStructs,
	"VkPhysicalDeviceFeatures2": featureStructs,
	"VkPhysicalDeviceProperties2": {
		"VkPhysicalDeviceHostImageCopyProperties", "VkPhysicalDeviceDriverProperties", "VkPhysicalDeviceIDProperties",
		"VkPhysicalDeviceMaintenance3Properties",
	},
	"VkFormatProperties2":      {"VkFormatProperties3"},
	"VkImageFormatProperties2": {"VkHostImageCopyDevicePerformanceQuery"},
	"VkSubresourceLayout2":     {"VkSubresourceHostMemcpySize"},
	"VkMemoryRequirements2":    {"VkMemoryDedicatedRequirements"},
	"VkMemoryAllocateInfo":     {"VkMemoryDedicatedAllocateInfo"},
	"VkImageCreateInfo":        {"VkImageStencilUsageCreateInfo"},
	"VkImageViewCreateInfo":    {"VkSamplerYcbcrConversionInfo"},
	"VkSamplerCreateInfo":      {"VkSamplerYcbcrConversionInfo"},
	"VkSemaphoreCreateInfo":    {"VkSemaphoreTypeCreateInfo"},
	"VkSubmitInfo":             {"VkTimelineSemaphoreSubmitInfo"},

	"VkPhysicalDeviceMemoryProperties2": {"VkPhysicalDeviceMemoryBudgetPropertiesEXT"},
	"VkPhysicalDeviceImageFormatInfo2":  {"VkImageStencilUsageCreateInfo"},
}

// openChain is the one struct whose pNext also takes a chain that other code built.
const openChain = "VkDeviceCreateInfo"

// layoutOnlyStructs are read by written code, so they need a C layout but no Go form.
var layoutOnlyStructs = []string{"VkBaseOutStructure", "VkDebugUtilsMessengerCallbackDataEXT"}

// omittedMembers stay zero.
var omittedMembers = []string{
	"VkDeviceCreateInfo.enabledLayerCount", "VkDeviceCreateInfo.ppEnabledLayerNames",
	"VkCommandBufferBeginInfo.pInheritanceInfo", "VkPresentInfoKHR.pResults", "VkWriteDescriptorSet.pTexelBufferView",
	"VkPipelineShaderStageCreateInfo.pSpecializationInfo", "VkPipelineMultisampleStateCreateInfo.pSampleMask",
	"VkGraphicsPipelineCreateInfo.pTessellationState", "VkGraphicsPipelineCreateInfo.pDepthStencilState",
	"VkDebugUtilsMessengerCreateInfoEXT.pUserData",
}

// keptCounts mean something without their array, so they stay beside the slice.
var keptCounts = []string{
	"VkDescriptorSetLayoutBinding.descriptorCount",
	"VkPipelineViewportStateCreateInfo.viewportCount", "VkPipelineViewportStateCreateInfo.scissorCount",
	"VkPhysicalDeviceHostImageCopyProperties.copySrcLayoutCount",
	"VkPhysicalDeviceHostImageCopyProperties.copyDstLayoutCount",
}

// wrappedCommands are generated unexported, for a written method to wrap.
var wrappedCommands = []string{"vkMapMemory"}

// boundConstants maps the API constants to their Go types.
var boundConstants = map[string]string{
	"VK_WHOLE_SIZE": "uint64", "VK_QUEUE_FAMILY_IGNORED": "uint32", "VK_SUBPASS_EXTERNAL": "uint32",
	"VK_REMAINING_MIP_LEVELS": "uint32", "VK_REMAINING_ARRAY_LAYERS": "uint32",
}
