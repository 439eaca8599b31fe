// The host image copy commands. With the memcpy flag, one layer of one mip level appears in memory as its packed texels
// and its padding, with all their bytes permuted. The real image stays as the driver keeps it.
#include "sim.h"

typedef struct {
  size_t texel_bytes, size; // of one layer, without and with padding
  size_t start, stride;     // packed byte i lies at (start + i * stride) % size
  uint32_t layers, image_layers;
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
    out->image_layers = info->arrayLayers;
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

#define CHECK(how, handle, layers, offset, extent) \
  check_host_use(d, &(image_use){.image = handle, .range = layers_range(layers), .kind = how, .command = __func__, \
                                 .box = {offset, extent}})

static bool is_pvrtc(sim_device *d, VkImage handle) {
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_get(&d->images, ID(handle));
  bool pvrtc = image && stored_format(d->profile, image->info.format) != image->info.format;
  pthread_mutex_unlock(&d->lock);
  return pvrtc;
}

static VkResult copy_region(sim_device *d, host_copy c) {
  if (d->profile->driver_id == VK_DRIVER_ID_MOLTENVK && is_pvrtc(d, c.image))
    violation(d->state, "MoltenVK copies PVRTC with a pitch of 0");
  VkImageSubresourceLayers layers = c.region.imageSubresource;
  swizzle s;
  if (!(c.flags & VK_HOST_IMAGE_COPY_MEMCPY) || !find_swizzle(d, c.image, layers, &s)) return copy_as_driver(d, c);
  uint8_t *memory = (uint8_t *)c.region.pHostPointer, *texels = zeroed(s.layers * s.texel_bytes);
  VkResult result = VK_SUCCESS;
  c.flags = 0;
  c.region.imageSubresource.layerCount = 1;
  for (uint32_t i = 0; i < s.layers && result == VK_SUCCESS; i++) {
    c.region.pHostPointer = texels + i * s.texel_bytes;
    c.region.imageSubresource.baseArrayLayer = memcpy_layer(d, c.image, layers.baseArrayLayer + i);
    if (!c.reading) unswizzle_layer(&s, i, memory, texels);
    if (c.region.imageSubresource.baseArrayLayer < s.image_layers) result = copy_rightly(d, &c);
    if (c.reading) swizzle_layer(&s, i, texels, memory);
  }
  free(texels);
  return result;
}

// Moves the simulated clock on by what a write costs. Nothing really waits.
static void charge(sim_device *d, VkImage handle, const VkMemoryToImageCopy *r) {
  const sim_profile *p = d->profile;
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_get(&d->images, ID(handle));
  const sim_aspect *a = image ? find_aspect(p, image->info.format, r->imageSubresource.aspectMask) : NULL;
  if (a) {
    int64_t size = a->bytes * blocks(r->imageExtent.width, 0, a->width) * blocks(r->imageExtent.height, 0, a->height) * r->imageExtent.depth;
    sim_add(&d->state->clock_ns, p->copy_ns + (size * (image->host_written ? p->rewrite_ns_per_mib : p->first_write_ns_per_mib) >> 20));
    image->host_written = true;
  }
  pthread_mutex_unlock(&d->lock);
}

static VkResult CopyMemoryToImage(VkDevice device, const VkCopyMemoryToImageInfo *info) {
  sim_device *d = device_of(device);
  VkResult result = VK_SUCCESS;
  for (const VkMemoryToImageCopy *r = info->pRegions; r < info->pRegions + info->regionCount && result == VK_SUCCESS; r++) {
    CHECK(USE_WRITE, info->dstImage, r->imageSubresource, r->imageOffset, r->imageExtent);
    charge(d, info->dstImage, r);
    result = copy_region(d, (host_copy){info->dstImage, info->dstImageLayout, info->flags, false, *r});
  }
  return result;
}

static VkResult CopyImageToMemory(VkDevice device, const VkCopyImageToMemoryInfo *info) {
  sim_device *d = device_of(device);
  VkResult result = VK_SUCCESS;
  for (const VkImageToMemoryCopy *r = info->pRegions; r < info->pRegions + info->regionCount && result == VK_SUCCESS; r++) {
    CHECK(USE_READ, info->srcImage, r->imageSubresource, r->imageOffset, r->imageExtent);
    VkMemoryToImageCopy region = {VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY, NULL, r->pHostPointer, r->memoryRowLength,
                                  r->memoryImageHeight, r->imageSubresource, r->imageOffset, r->imageExtent};
    result = copy_region(d, (host_copy){info->srcImage, info->srcImageLayout, info->flags, true, region});
  }
  return result;
}

static VkResult CopyImageToImage(VkDevice device, const VkCopyImageToImageInfo *info) {
  sim_device *d = device_of(device);
  for (const VkImageCopy2 *r = info->pRegions; r < info->pRegions + info->regionCount; r++) {
    CHECK(USE_READ, info->srcImage, r->srcSubresource, r->srcOffset, r->extent);
    CHECK(USE_WRITE, info->dstImage, r->dstSubresource, r->dstOffset, r->extent);
  }
  return copy_between_as_driver(d, info);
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
