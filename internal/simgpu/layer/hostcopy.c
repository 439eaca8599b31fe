// The host image copy commands. With the memcpy flag, one layer of one mip level appears in memory as its packed texels
// and its padding, with all their bytes permuted. The real image stays as the driver keeps it.
#include "sim.h"

typedef struct {
  size_t texel_bytes, size; // of one layer, without and with padding
  size_t start, stride;     // packed byte i lies at (start + i * stride) % size
  uint32_t layers;
  uint8_t *padding; // the first layer's; null where it is not kept
} swizzle;

static uint64_t mix(uint64_t hash, uint64_t value) { return (hash ^ value) * 0x100000001B3u; }

static size_t gcd(size_t a, size_t b) { return b ? gcd(b, a % b) : a; }

static size_t blocks(uint32_t texels, uint32_t level, uint32_t block) {
  return (MAX(texels >> level, 1) + block - 1) / block;
}

// Padding is memory like any other: it holds old bytes until a memcpy-flag copy overwrites it.
static uint8_t *padding_of(const sim_profile *p, sim_image *image, VkImageSubresourceLayers layers) {
  enum { ASPECTS = 3 };
  size_t per_aspect = (size_t)image->info.mipLevels * image->info.arrayLayers;
  if (!image->padding) {
    size_t size = ASPECTS * per_aspect * p->padding;
    image->padding = memset(zeroed(size), SIM_STALE_BYTE, size);
  }
  size_t aspect = 0;
  if (layers.aspectMask & (VK_IMAGE_ASPECT_STENCIL_BIT | VK_IMAGE_ASPECT_PLANE_1_BIT)) aspect = 1;
  if (layers.aspectMask & VK_IMAGE_ASPECT_PLANE_2_BIT) aspect = 2;
  size_t index = aspect * per_aspect + (size_t)layers.mipLevel * image->info.arrayLayers + layers.baseArrayLayer;
  return image->padding + index * p->padding;
}

// Returns false for subresources that the driver's own memcpy layout serves.
static bool find_swizzle(sim_device *d, VkImage handle, VkImageSubresourceLayers layers, swizzle *out) {
  const sim_profile *p = d->profile;
  if (!p->swizzle) return false;
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_get(&d->images, ID(handle));
  const VkImageCreateInfo *info = image ? &image->info : NULL;
  const sim_aspect *a = info ? find_aspect(p, info->format, layers.aspectMask) : NULL;
  bool swizzled = a && info->tiling == VK_IMAGE_TILING_OPTIMAL && layers.mipLevel < info->mipLevels &&
                  layers.baseArrayLayer < info->arrayLayers;
  if (swizzled) {
    uint32_t level = layers.mipLevel;
    out->texel_bytes = a->bytes * blocks(info->extent.width, level, a->width) *
                       blocks(info->extent.height, level, a->height) * blocks(info->extent.depth, level, 1);
    out->size = out->texel_bytes + p->padding;
    out->layers = MIN(layers.layerCount, info->arrayLayers - layers.baseArrayLayer);
    out->padding = p->stale_padding ? padding_of(p, image, layers) : NULL;

    // As on a GPU, data suits only the same UUID and an image that was made in the same way.
    uint64_t seed = mix(mix(mix(0xCBF29CE484222325u, info->usage), info->flags), info->format);
    for (size_t i = 0; i < VK_UUID_SIZE; i++) seed = mix(seed, p->layout_uuid[i]);
    out->start = (seed >> 16) % out->size;
    for (out->stride = 3 + seed % 13; gcd(out->stride, out->size) != 1;) out->stride++;
    out->stride %= out->size;
  }
  pthread_mutex_unlock(&d->lock);
  return swizzled;
}

static size_t advance(const swizzle *s, size_t at) {
  at += s->stride;
  return at >= s->size ? at - s->size : at;
}

static void unswizzle_layer(const swizzle *s, uint32_t layer, const uint8_t *memory, uint8_t *texels) {
  size_t at = s->start, padding = s->size - s->texel_bytes;
  memory += layer * s->size;
  texels += layer * s->texel_bytes;
  for (size_t i = 0; i < s->texel_bytes; i++, at = advance(s, at)) texels[i] = memory[at];
  for (size_t i = 0; s->padding && i < padding; i++, at = advance(s, at)) s->padding[layer * padding + i] = memory[at];
}

static void swizzle_layer(const swizzle *s, uint32_t layer, const uint8_t *texels, uint8_t *memory) {
  size_t at = s->start, padding = s->size - s->texel_bytes;
  memory += layer * s->size;
  texels += layer * s->texel_bytes;
  for (size_t i = 0; i < s->texel_bytes; i++, at = advance(s, at)) memory[at] = texels[i];
  for (size_t i = 0; s->padding && i < padding; i++, at = advance(s, at)) memory[at] = s->padding[layer * padding + i];
}

#define CHECK(how, handle, layers) \
  check_host_use(d, &(image_use){.image = handle, .range = layers_range(layers), .kind = how, .command = __func__})

static VkResult write_memcpy_region(sim_device *d, VkCopyMemoryToImageInfo info, VkMemoryToImageCopy region) {
  info.regionCount = 1;
  info.pRegions = &region;
  swizzle s;
  if (!find_swizzle(d, info.dstImage, region.imageSubresource, &s)) return d->CopyMemoryToImage(d->handle, &info);
  uint8_t *texels = zeroed(s.layers * s.texel_bytes);
  for (uint32_t i = 0; i < s.layers; i++) unswizzle_layer(&s, i, region.pHostPointer, texels);
  info.flags = 0;
  region.pHostPointer = texels;
  region.imageSubresource.layerCount = s.layers;
  VkResult result = d->CopyMemoryToImage(d->handle, &info);
  free(texels);
  return result;
}

static VkResult CopyMemoryToImage(VkDevice device, const VkCopyMemoryToImageInfo *info) {
  sim_device *d = device_of(device);
  for (uint32_t i = 0; i < info->regionCount; i++) CHECK(USE_WRITE, info->dstImage, info->pRegions[i].imageSubresource);
  if (!(info->flags & VK_HOST_IMAGE_COPY_MEMCPY) || !d->profile->swizzle) return d->CopyMemoryToImage(device, info);
  VkResult result = VK_SUCCESS;
  for (uint32_t i = 0; i < info->regionCount && result == VK_SUCCESS; i++)
    result = write_memcpy_region(d, *info, info->pRegions[i]);
  return result;
}

static VkResult read_memcpy_region(sim_device *d, VkCopyImageToMemoryInfo info, VkImageToMemoryCopy region) {
  info.regionCount = 1;
  info.pRegions = &region;
  swizzle s;
  if (!find_swizzle(d, info.srcImage, region.imageSubresource, &s)) return d->CopyImageToMemory(d->handle, &info);
  uint8_t *memory = region.pHostPointer, *texels = zeroed(s.layers * s.texel_bytes);
  info.flags = 0;
  region.pHostPointer = texels;
  region.imageSubresource.layerCount = s.layers;
  VkResult result = d->CopyImageToMemory(d->handle, &info);
  for (uint32_t i = 0; result == VK_SUCCESS && i < s.layers; i++) swizzle_layer(&s, i, texels, memory);
  free(texels);
  return result;
}

static VkResult CopyImageToMemory(VkDevice device, const VkCopyImageToMemoryInfo *info) {
  sim_device *d = device_of(device);
  for (uint32_t i = 0; i < info->regionCount; i++) CHECK(USE_READ, info->srcImage, info->pRegions[i].imageSubresource);
  if (!(info->flags & VK_HOST_IMAGE_COPY_MEMCPY) || !d->profile->swizzle) return d->CopyImageToMemory(device, info);
  VkResult result = VK_SUCCESS;
  for (uint32_t i = 0; i < info->regionCount && result == VK_SUCCESS; i++)
    result = read_memcpy_region(d, *info, info->pRegions[i]);
  return result;
}

static VkResult CopyImageToImage(VkDevice device, const VkCopyImageToImageInfo *info) {
  sim_device *d = device_of(device);
  for (uint32_t i = 0; i < info->regionCount; i++) {
    CHECK(USE_READ, info->srcImage, info->pRegions[i].srcSubresource);
    CHECK(USE_WRITE, info->dstImage, info->pRegions[i].dstSubresource);
  }
  return d->CopyImageToImage(device, info);
}

static VkResult TransitionImageLayout(VkDevice device, uint32_t count, const VkHostImageLayoutTransitionInfo *infos) {
  sim_device *d = device_of(device);
  for (const VkHostImageLayoutTransitionInfo *t = infos; t < infos + count; t++)
    check_host_use(d, &(image_use){t->image, t->subresourceRange, USE_BARRIER, __func__, t->oldLayout, t->newLayout,
                                   VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED});
  return d->TransitionImageLayout(device, count, infos);
}

static void GetImageSubresourceLayout2(VkDevice device, VkImage image, const VkImageSubresource2 *which,
                                       VkSubresourceLayout2 *out) {
  sim_device *d = device_of(device);
  d->GetImageSubresourceLayout2(device, image, which, out);
  VkSubresourceHostMemcpySize *size = FIND(out, SUBRESOURCE_HOST_MEMCPY_SIZE);
  VkImageSubresource one = which->imageSubresource;
  swizzle s;
  if (size && find_swizzle(d, image, (VkImageSubresourceLayers){one.aspectMask, one.mipLevel, one.arrayLayer, 1}, &s))
    size->size = s.size;
}

const hook host_copy_hooks[] = {
    HOOK(CopyMemoryToImage),     HOOK(CopyImageToMemory),          HOOK(CopyImageToImage),
    HOOK(TransitionImageLayout), HOOK(GetImageSubresourceLayout2), {0},
};
