// Knows, for each mip level and layer, which queue family owns it and whether submitted work may still be using it.
// Work counts as running until the application has seen it finish, so a fast CPU driver cannot hide a race.
#include "sim.h"

#define NOBODY VK_QUEUE_FAMILY_IGNORED

// A fence, or a timeline semaphore's value, that proves a submit and all before it complete.
typedef struct signal {
  uint64_t id, value, serial;
} signal_record;

VkImageSubresourceRange layers_range(VkImageSubresourceLayers layers) {
  return (VkImageSubresourceRange){layers.aspectMask, layers.mipLevel, 1, layers.baseArrayLayer, layers.layerCount};
}

#define EACH_SUBRESOURCE(image, range, level, layer) \
  for (uint32_t level = (range).baseMipLevel; \
       level < (image)->info.mipLevels && level - (range).baseMipLevel < (range).levelCount; level++) \
    for (uint32_t layer = (range).baseArrayLayer; \
         layer < (image)->info.arrayLayers && layer - (range).baseArrayLayer < (range).layerCount; layer++)

static subresource *subresource_at(sim_image *image, uint32_t level, uint32_t layer) {
  return &image->subresources[(size_t)level * image->info.arrayLayers + layer];
}

static bool transfers_ownership(const image_use *use) {
  return use->kind == USE_BARRIER && use->src_family != use->dst_family && use->src_family < SIM_FAMILIES &&
         use->dst_family < SIM_FAMILIES;
}

static bool discards(const image_use *use) {
  return use->kind == USE_BARRIER && use->old_layout == VK_IMAGE_LAYOUT_UNDEFINED;
}

// Moves ownership as the use asks, and returns what was wrong with it, if anything.
static const char *follow_ownership(subresource *s, const image_use *use, uint32_t family) {
  bool transfer = transfers_ownership(use);
  const char *fault = NULL;
  if (transfer && family == use->dst_family) {
    if (s->owner != use->src_family || s->released_to != family) fault = "acquires what was not released to it";
  } else if (!discards(use)) {
    if (s->released_to != NOBODY) fault = "uses what was released and not yet acquired";
    else if (s->owner != NOBODY && s->owner != family) fault = "uses what another family owns";
  }
  s->owner = family;
  s->released_to = transfer && family != use->dst_family ? use->dst_family : NOBODY;
  return fault;
}

static void cover(int32_t *start, uint32_t *length, int32_t other, uint32_t other_length) {
  int32_t end = MAX(*start + (int32_t)*length, other + (int32_t)other_length);
  *start = MIN(*start, other);
  *length = end - *start;
}

static texel_box bounds_of(texel_box a, texel_box b) {
  if (!a.extent.width || !b.extent.width) return (texel_box){0};
  cover(&a.offset.x, &a.extent.width, b.offset.x, b.extent.width);
  cover(&a.offset.y, &a.extent.height, b.offset.y, b.extent.height);
  cover(&a.offset.z, &a.extent.depth, b.offset.z, b.extent.depth);
  return a;
}

// Boxes lie apart if their bounds have room for both, side by side.
static bool apart(texel_box a, texel_box b) {
  VkExtent3D both = bounds_of(a, b).extent;
  return both.width && (both.width >= a.extent.width + b.extent.width || both.height >= a.extent.height + b.extent.height ||
                        both.depth >= a.extent.depth + b.extent.depth);
}

void apply_queue_use(sim_device *d, const image_use *use, uint32_t family, uint64_t serial) {
  sim_image *image = table_get(&d->images, ID(use->image));
  if (!image) return;
  bool writes = use->kind == USE_WRITE || use->old_layout != use->new_layout || transfers_ownership(use);
  bool reported = false;
  EACH_SUBRESOURCE(image, use->range, level, layer) {
    subresource *s = subresource_at(image, level, layer);
    if (writes) {
      s->last_write = serial;
      s->write = new_queue_write(d, family);
    }
    if (use->shown && s->write.family == family) s->write.tick = 0;
    if (writes || use->kind == USE_READ) {
      s->used = s->last_use > d->seen_complete ? bounds_of(s->used, use->box) : use->box;
      s->last_use = serial;
    }
    if (image->info.sharingMode != VK_SHARING_MODE_EXCLUSIVE) continue;
    const char *fault = follow_ownership(s, use, family);
    if (fault && !reported)
      violation(d->state, "vk%s: queue family %u %s: mip %u, layer %u of a %ux%u image", use->command, family, fault,
                level, layer, image->info.extent.width, image->info.extent.height);
    reported |= fault != NULL;
  }
}

void check_host_use(sim_device *d, const image_use *use) {
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_get(&d->images, ID(use->image));
  bool reported = false;
  if (image) EACH_SUBRESOURCE(image, use->range, level, layer) {
    subresource *s = subresource_at(image, level, layer);
    if (discards(use)) s->owner = s->released_to = NOBODY;
    bool running = (use->kind == USE_READ ? s->last_write : s->last_use) > d->seen_complete;
    if (running && apart(s->used, use->box)) continue;
    const char *hidden = running ? NULL : take_hidden_write(d, s);
    if (reported) continue;
    VkExtent3D e = image->info.extent;
    if (running)
      violation(d->state, "vk%s: submitted work may still be using mip %u, layer %u of a %ux%u image", use->command,
                level, layer, e.width, e.height);
    if (hidden)
      violation(d->state, "vk%s: %s: mip %u, layer %u of a %ux%u image", use->command, hidden, level, layer,
                e.width, e.height);
    reported = running || hidden;
  }
  pthread_mutex_unlock(&d->lock);
}

void expect_signal(sim_device *d, uint64_t id, uint64_t value, uint64_t serial) {
  d->signals = grown(d->signals, d->signal_count, &d->signal_capacity, sizeof *d->signals);
  d->signals[d->signal_count++] = (signal_record){id, value, serial};
}

static void retire(sim_device *d, uint64_t serial) {
  d->seen_complete = MAX(d->seen_complete, serial);
  check_readbacks(d);
  size_t done = 0;
  while (done < d->signal_count && d->signals[done].serial <= d->seen_complete) done++;
  d->signal_count -= done;
  if (done) memmove(d->signals, d->signals + done, d->signal_count * sizeof *d->signals);
}

void seen_complete(sim_device *d, uint64_t serial) {
  pthread_mutex_lock(&d->lock);
  retire(d, serial);
  pthread_mutex_unlock(&d->lock);
}

static void seen_signal(sim_device *d, uint64_t id, uint64_t value) {
  pthread_mutex_lock(&d->lock);
  uint64_t serial = 0;
  for (size_t i = 0; i < d->signal_count; i++)
    if (d->signals[i].id == id && d->signals[i].value <= value) serial = d->signals[i].serial;
  retire(d, serial);
  pthread_mutex_unlock(&d->lock);
}

static VkResult GetFenceStatus(VkDevice device, VkFence fence) {
  sim_device *d = device_of(device);
  VkResult result = d->GetFenceStatus(device, fence);
  if (result == VK_SUCCESS) seen_signal(d, ID(fence), 0);
  return result;
}

static VkResult WaitForFences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all, uint64_t timeout) {
  VkResult result = device_of(device)->WaitForFences(device, count, fences, all, timeout);
  for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++) {
    // The wait's own answer counts where it can. With several threads on one fence, lavapipe 26 can report it not ready
    // just after a wait for it has succeeded: the soak test meets that every few minutes.
    if (all || count == 1) seen_signal(device_of(device), ID(fences[i]), 0);
    else GetFenceStatus(device, fences[i]);
  }
  return result;
}

static VkResult GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, uint64_t *value) {
  sim_device *d = device_of(device);
  VkResult result = d->GetSemaphoreCounterValue(device, semaphore, value);
  if (result == VK_SUCCESS) seen_signal(d, ID(semaphore), *value);
  return result;
}

static VkResult WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
  sim_device *d = device_of(device);
  VkResult result = d->WaitSemaphores(device, info, timeout);
  for (uint32_t i = 0; result == VK_SUCCESS && i < info->semaphoreCount; i++) {
    uint64_t value;
    if (d->GetSemaphoreCounterValue(device, info->pSemaphores[i], &value) == VK_SUCCESS)
      seen_signal(d, ID(info->pSemaphores[i]), MIN(value, info->pValues[i]));
  }
  return result;
}

const hook completion_hooks[] = {
    HOOK(GetFenceStatus), HOOK(WaitForFences), HOOK(GetSemaphoreCounterValue), HOOK(WaitSemaphores), {0},
};
