// Images and buffers: their records, their memory requirements and their binding.
#include "sim.h"

typedef struct {
  entry entry;
  binding binding;
} sim_buffer;

static bool is_host_image(const VkImageCreateInfo *info) { return info->usage & VK_IMAGE_USAGE_HOST_TRANSFER_BIT; }

static VkResult CreateImage(VkDevice device, const VkImageCreateInfo *info, const VkAllocationCallbacks *allocator,
                            VkImage *made) {
  sim_device *d = device_of(device);
  VkImageCreateInfo real = *info;
  real.sharingMode = VK_SHARING_MODE_EXCLUSIVE;
  real.queueFamilyIndexCount = 0;
  real.format = stored_format(d->profile, info->format);
  uint32_t width = info->extent.width, height = info->extent.height;
  if (real.format != info->format && ((width & (width - 1)) || (height & (height - 1))))
    violation(d->state, "a PVRTC1 image is %ux%u, and its sides must be powers of two", width, height);
  VkResult result = d->CreateImage(device, &real, allocator, made);
  if (result != VK_SUCCESS) return result;

  size_t count = (size_t)info->mipLevels * info->arrayLayers;
  sim_image *image = zeroed(sizeof *image + count * sizeof *image->subresources);
  image->info = *info;
  image->info.pNext = NULL;
  image->info.pQueueFamilyIndices = NULL;
  for (size_t i = 0; i < count; i++)
    image->subresources[i] = (subresource){.owner = VK_QUEUE_FAMILY_IGNORED, .released_to = VK_QUEUE_FAMILY_IGNORED};
  pthread_mutex_lock(&d->lock);
  table_put(&d->images, &image->entry, ID(*made));
  pthread_mutex_unlock(&d->lock);
  return VK_SUCCESS;
}

static VkResult CreateImageView(VkDevice device, const VkImageViewCreateInfo *info,
                                const VkAllocationCallbacks *allocator, VkImageView *made) {
  sim_device *d = device_of(device);
  VkImageViewCreateInfo real = *info;
  real.format = stored_format(d->profile, info->format);
  return d->CreateImageView(device, &real, allocator, made);
}

void free_image_record(void *record) {
  sim_image *image = record;
  vacate(&image->binding);
  free(image->padding);
  free(image);
}

static void DestroyImage(VkDevice device, VkImage handle, const VkAllocationCallbacks *allocator) {
  sim_device *d = device_of(device);
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_take(&d->images, ID(handle));
  if (image) {
    bequeath_writes(d, image);
    free_image_record(image);
  }
  pthread_mutex_unlock(&d->lock);
  d->DestroyImage(device, handle, allocator);
}

static VkResult CreateBuffer(VkDevice device, const VkBufferCreateInfo *info, const VkAllocationCallbacks *allocator,
                             VkBuffer *made) {
  sim_device *d = device_of(device);
  VkBufferCreateInfo real = *info;
  real.sharingMode = VK_SHARING_MODE_EXCLUSIVE;
  real.queueFamilyIndexCount = 0;
  VkResult result = d->CreateBuffer(device, &real, allocator, made);
  if (result != VK_SUCCESS) return result;
  sim_buffer *buffer = zeroed(sizeof *buffer);
  buffer->binding.size = info->size;
  pthread_mutex_lock(&d->lock);
  table_put(&d->buffers, &buffer->entry, ID(*made));
  pthread_mutex_unlock(&d->lock);
  return VK_SUCCESS;
}

static void DestroyBuffer(VkDevice device, VkBuffer handle, const VkAllocationCallbacks *allocator) {
  sim_device *d = device_of(device);
  pthread_mutex_lock(&d->lock);
  sim_buffer *buffer = table_take(&d->buffers, ID(handle));
  if (buffer) vacate(&buffer->binding);
  pthread_mutex_unlock(&d->lock);
  free(buffer);
  d->DestroyBuffer(device, handle, allocator);
}

static void patch_image(const sim_profile *p, const VkImageCreateInfo *info, VkMemoryRequirements *out, void *chain) {
  bool host = is_host_image(info);
  if (p->type_count) out->memoryTypeBits = host ? p->host_image_types : p->image_types;
  if (host && (info->usage & p->empty_mask_usage)) out->memoryTypeBits = 0;
  if (p->image_alignment > out->alignment) {
    out->alignment = p->image_alignment;
    out->size = (out->size + out->alignment - 1) / out->alignment * out->alignment;
  }

  VkMemoryDedicatedRequirements *dedicated = FIND(chain, MEMORY_DEDICATED_REQUIREMENTS);
  if (!dedicated || (info->flags & VK_IMAGE_CREATE_DISJOINT_BIT)) return;
  uint32_t wish = out->size >= p->dedicated_from ? p->dedicated : SIM_DEDICATED_NEVER;
  // Only a dedicated allocation says what it is for.
  if (host && p->fail_host_image_allocation) wish = SIM_DEDICATED_REQUIRED;
  dedicated->prefersDedicatedAllocation |= wish != SIM_DEDICATED_NEVER;
  dedicated->requiresDedicatedAllocation |= wish == SIM_DEDICATED_REQUIRED;
}

// Swapchain images have no record, and get an empty description.
static VkImageCreateInfo image_info(sim_device *d, VkImage handle) {
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_get(&d->images, ID(handle));
  VkImageCreateInfo info = image ? image->info : (VkImageCreateInfo){0};
  pthread_mutex_unlock(&d->lock);
  return info;
}

static void GetImageMemoryRequirements(VkDevice device, VkImage image, VkMemoryRequirements *out) {
  sim_device *d = device_of(device);
  VkImageCreateInfo info = image_info(d, image);
  d->GetImageMemoryRequirements(device, image, out);
  patch_image(d->profile, &info, out, NULL);
}

static void GetImageMemoryRequirements2(VkDevice device, const VkImageMemoryRequirementsInfo2 *query,
                                        VkMemoryRequirements2 *out) {
  sim_device *d = device_of(device);
  VkImageCreateInfo info = image_info(d, query->image);
  d->GetImageMemoryRequirements2(device, query, out);
  patch_image(d->profile, &info, &out->memoryRequirements, out);
}

static void GetDeviceImageMemoryRequirements(VkDevice device, const VkDeviceImageMemoryRequirements *query,
                                             VkMemoryRequirements2 *out) {
  sim_device *d = device_of(device);
  d->GetDeviceImageMemoryRequirements(device, query, out);
  patch_image(d->profile, query->pCreateInfo, &out->memoryRequirements, out);
}

static void patch_buffer(const sim_profile *p, VkMemoryRequirements *out) {
  if (p->type_count) out->memoryTypeBits = p->buffer_types;
}

static void GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer, VkMemoryRequirements *out) {
  sim_device *d = device_of(device);
  d->GetBufferMemoryRequirements(device, buffer, out);
  patch_buffer(d->profile, out);
}

static void GetBufferMemoryRequirements2(VkDevice device, const VkBufferMemoryRequirementsInfo2 *query,
                                         VkMemoryRequirements2 *out) {
  sim_device *d = device_of(device);
  d->GetBufferMemoryRequirements2(device, query, out);
  patch_buffer(d->profile, &out->memoryRequirements);
}

static void GetDeviceBufferMemoryRequirements(VkDevice device, const VkDeviceBufferMemoryRequirements *query,
                                              VkMemoryRequirements2 *out) {
  sim_device *d = device_of(device);
  d->GetDeviceBufferMemoryRequirements(device, query, out);
  patch_buffer(d->profile, &out->memoryRequirements);
}

static VkResult note_image_binding(sim_device *d, VkImage handle, VkDeviceMemory memory, VkDeviceSize offset) {
  VkImageCreateInfo info = image_info(d, handle);
  if (is_host_image(&info) && d->profile->fail_host_image_allocation) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
  if (!info.usage || (info.flags & VK_IMAGE_CREATE_DISJOINT_BIT)) return VK_SUCCESS;
  VkMemoryRequirements needs;
  GetImageMemoryRequirements(d->handle, handle, &needs);
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_get(&d->images, ID(handle));
  image->binding.offset = offset;
  image->binding.size = needs.size;
  image->memory = memory;
  inherit_writes(d, image);
  occupy(d, memory, &image->binding, info.tiling == VK_IMAGE_TILING_LINEAR);
  pthread_mutex_unlock(&d->lock);
  return VK_SUCCESS;
}

static VkResult BindImageMemory(VkDevice device, VkImage image, VkDeviceMemory memory, VkDeviceSize offset) {
  sim_device *d = device_of(device);
  VkResult result = note_image_binding(d, image, memory, offset);
  return result != VK_SUCCESS ? result : d->BindImageMemory(device, image, memory, offset);
}

static VkResult BindImageMemory2(VkDevice device, uint32_t count, const VkBindImageMemoryInfo *binds) {
  sim_device *d = device_of(device);
  for (uint32_t i = 0; i < count; i++) {
    VkResult result = note_image_binding(d, binds[i].image, binds[i].memory, binds[i].memoryOffset);
    if (result != VK_SUCCESS) return result;
  }
  return d->BindImageMemory2(device, count, binds);
}

static void note_buffer_binding(sim_device *d, VkBuffer handle, VkDeviceMemory memory, VkDeviceSize offset) {
  pthread_mutex_lock(&d->lock);
  sim_buffer *buffer = table_get(&d->buffers, ID(handle));
  if (buffer) {
    buffer->binding.offset = offset;
    occupy(d, memory, &buffer->binding, true);
  }
  pthread_mutex_unlock(&d->lock);
}

static VkResult BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset) {
  sim_device *d = device_of(device);
  note_buffer_binding(d, buffer, memory, offset);
  return d->BindBufferMemory(device, buffer, memory, offset);
}

static VkResult BindBufferMemory2(VkDevice device, uint32_t count, const VkBindBufferMemoryInfo *binds) {
  sim_device *d = device_of(device);
  for (uint32_t i = 0; i < count; i++) note_buffer_binding(d, binds[i].buffer, binds[i].memory, binds[i].memoryOffset);
  return d->BindBufferMemory2(device, count, binds);
}

const hook resource_hooks[] = {
    HOOK(CreateImage),
    HOOK(DestroyImage),
    HOOK(CreateImageView),
    HOOK(CreateBuffer),
    HOOK(DestroyBuffer),
    HOOK(GetImageMemoryRequirements),
    HOOK(GetImageMemoryRequirements2),
    HOOK(GetDeviceImageMemoryRequirements),
    HOOK(GetBufferMemoryRequirements),
    HOOK(GetBufferMemoryRequirements2),
    HOOK(GetDeviceBufferMemoryRequirements),
    HOOK(BindImageMemory),
    HOOK(BindImageMemory2),
    HOOK(BindBufferMemory),
    HOOK(BindBufferMemory2),
    {0},
};
