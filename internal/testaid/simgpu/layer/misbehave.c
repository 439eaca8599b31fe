// Faults that no driver which runs here has. Each strays from the caller's memory just as a real one would.
#include "sim.h"

// Returns false for an image that is spared the faults.
static bool find_image(sim_device *d, VkImage handle, VkImageCreateInfo *out) {
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_get(&d->images, ID(handle));
  if (image) *out = image->info;
  pthread_mutex_unlock(&d->lock);
  if (!image || out->tiling != VK_IMAGE_TILING_OPTIMAL) return false;
  return !(d->profile->faults & SIM_ONLY_STORAGE_IMAGES) || (out->usage & VK_IMAGE_USAGE_STORAGE_BIT);
}

VkResult copy_rightly(sim_device *d, const host_copy *c) {
  if (!c->reading) {
    VkCopyMemoryToImageInfo info = {VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO, NULL, c->flags, c->image, c->layout, 1, &c->region};
    return d->CopyMemoryToImage(d->handle, &info);
  }
  const VkMemoryToImageCopy *r = &c->region;
  VkImageToMemoryCopy region = {VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY, NULL, (void *)r->pHostPointer, r->memoryRowLength,
                                r->memoryImageHeight, r->imageSubresource, r->imageOffset, r->imageExtent};
  VkCopyImageToMemoryInfo info = {VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO, NULL, c->flags, c->image, c->layout, 1, &region};
  return d->CopyImageToMemory(d->handle, &info);
}

static size_t blocks(uint32_t texels, uint32_t block) { return (texels + block - 1) / block; }

// Makes an ordinary copy, stepping through the caller's memory as the profile's faults say.
VkResult copy_as_driver(sim_device *d, host_copy c) {
  uint32_t faults = d->profile->faults;
  VkMemoryToImageCopy *r = &c.region;
  VkImageCreateInfo image;
  if (!faults || c.flags || !find_image(d, c.image, &image)) return copy_rightly(d, &c);
  const sim_aspect *a = find_aspect(d->profile, image.format, r->imageSubresource.aspectMask);
  if (!a || a->aspect != VK_IMAGE_ASPECT_COLOR_BIT) return copy_rightly(d, &c);

  size_t length = MAX(r->memoryRowLength, r->imageExtent.width);
  size_t row_pitch = (faults & SIM_COMPRESSED_PITCH ? length : blocks(length, a->width)) * a->bytes;
  size_t slice_pitch = blocks(MAX(r->memoryImageHeight, r->imageExtent.height), a->height) * row_pitch;
  uint8_t *memory = (uint8_t *)r->pHostPointer;
  if (faults & SIM_BASE_LAYER_OFFSET) memory += r->imageSubresource.baseArrayLayer * slice_pitch;

  size_t columns = blocks(r->imageExtent.width, a->width), rows = blocks(r->imageExtent.height, a->height);
  size_t count = columns * rows * r->imageExtent.depth * r->imageSubresource.layerCount;
  uint8_t *packed = zeroed(count * a->bytes);
  r->pHostPointer = packed;
  r->memoryRowLength = r->memoryImageHeight = 0;
  VkResult result = c.reading ? copy_rightly(d, &c) : VK_SUCCESS;
  if (c.reading && (faults & SIM_READ_CLEARS_PADDING)) memset(memory, 0, (rows - 1) * row_pitch);
  if (c.reading && (faults & SIM_READ_STARTS_EARLY) && rows > 1) memory[-1] = 0;
  bool flipped = c.reading && (faults & SIM_READ_FLIPS_ROWS);
  for (size_t i = 0; i < count && result == VK_SUCCESS; i++) {
    size_t row = flipped ? rows - 1 - i / columns % rows : i / columns % rows;
    uint8_t *theirs = memory + i / columns / rows * slice_pitch + row * row_pitch + i % columns * a->bytes;
    uint8_t *to = c.reading ? theirs : packed + i * a->bytes;
    memcpy(to, c.reading ? packed + i * a->bytes : theirs, a->bytes);
    for (size_t n = 0; (faults & SIM_HOST_AGREES_ONLY_WITH_ITSELF) && n < a->bytes; n++) to[n] = ~to[n];
  }
  if (!c.reading) result = copy_rightly(d, &c);
  free(packed);
  return result;
}

VkResult copy_between_as_driver(sim_device *d, const VkCopyImageToImageInfo *info) {
  uint32_t faults = d->profile->faults;
  VkImageCreateInfo image;
  if (!faults || info->flags || !find_image(d, info->dstImage, &image)) return d->CopyImageToImage(d->handle, info);
  VkResult result = VK_SUCCESS;
  for (uint32_t i = 0; i < info->regionCount && result == VK_SUCCESS; i++) {
    VkImageCopy2 region = info->pRegions[i];
    if (faults & SIM_SOURCE_TAKES_DESTINATION_X) region.srcOffset.x = region.dstOffset.x;
    if (faults & SIM_DESTINATION_LAYER_IGNORED) region.dstSubresource.baseArrayLayer = 0;
    VkCopyImageToImageInfo one = *info;
    one.regionCount = 1;
    one.pRegions = &region;
    result = d->CopyImageToImage(d->handle, &one);
  }
  return result;
}

// Returns the layer that a memcpy-flag copy really reaches, which may lie past the image.
uint32_t memcpy_layer(sim_device *d, VkImage handle, uint32_t layer) {
  VkImageCreateInfo image;
  bool doubled = (d->profile->faults & SIM_MEMCPY_LAYER_DOUBLED) && find_image(d, handle, &image) && image.mipLevels == 1;
  return doubled ? 2 * layer : layer;
}
