// Notes what each command buffer does to images and to what the host can see, to be replayed when it is submitted.
#include "sim.h"

typedef struct {
  entry entry;
  VkCommandPool pool;
  image_use *uses;
  size_t count, capacity;
} sim_command_buffer;

void free_command_buffer_record(void *record) {
  free(((sim_command_buffer *)record)->uses);
  free(record);
}

static void forget(sim_device *d, uint64_t id) {
  sim_command_buffer *c = table_take(&d->command_buffers, id);
  if (!c) return;
  free_command_buffer_record(c);
  sim_add(&d->state->live[KIND_CommandBuffer], -1);
}

static VkResult CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *info,
                                  const VkAllocationCallbacks *allocator, VkCommandPool *made) {
  VkCommandPoolCreateInfo real = *info;
  real.queueFamilyIndex = 0;
  return device_of(device)->CreateCommandPool(device, &real, allocator, made);
}

static void DestroyCommandPool(VkDevice device, VkCommandPool pool, const VkAllocationCallbacks *allocator) {
  sim_device *d = device_of(device);
  pthread_mutex_lock(&d->lock);
  for (size_t i = 0; i < d->command_buffers.size; i++)
    for (entry *e = d->command_buffers.buckets[i], *next; e; e = next) {
      next = e->next;
      if (((sim_command_buffer *)e)->pool == pool) forget(d, e->id);
    }
  pthread_mutex_unlock(&d->lock);
  d->DestroyCommandPool(device, pool, allocator);
}

static VkResult AllocateCommandBuffers(VkDevice device, const VkCommandBufferAllocateInfo *info, VkCommandBuffer *made) {
  sim_device *d = device_of(device);
  VkResult result = d->AllocateCommandBuffers(device, info, made);
  if (result != VK_SUCCESS) return result;
  pthread_mutex_lock(&d->lock);
  for (uint32_t i = 0; i < info->commandBufferCount; i++) {
    sim_command_buffer *c = zeroed(sizeof *c);
    c->pool = info->commandPool;
    table_put(&d->command_buffers, &c->entry, (uintptr_t)made[i]);
  }
  pthread_mutex_unlock(&d->lock);
  sim_add(&d->state->live[KIND_CommandBuffer], info->commandBufferCount);
  return VK_SUCCESS;
}

static void FreeCommandBuffers(VkDevice device, VkCommandPool pool, uint32_t count, const VkCommandBuffer *buffers) {
  sim_device *d = device_of(device);
  pthread_mutex_lock(&d->lock);
  for (uint32_t i = 0; i < count; i++) forget(d, (uintptr_t)buffers[i]);
  pthread_mutex_unlock(&d->lock);
  d->FreeCommandBuffers(device, pool, count, buffers);
}

// Only one thread at a time may record into a command buffer, so its record needs no lock once it is found.
static sim_command_buffer *record_of(sim_device *d, VkCommandBuffer commands) {
  pthread_mutex_lock(&d->lock);
  sim_command_buffer *c = table_get(&d->command_buffers, (uintptr_t)commands);
  pthread_mutex_unlock(&d->lock);
  return c;
}

static VkResult BeginCommandBuffer(VkCommandBuffer commands, const VkCommandBufferBeginInfo *info) {
  sim_device *d = device_of(commands);
  record_of(d, commands)->count = 0;
  return d->BeginCommandBuffer(commands, info);
}

void replay(sim_device *d, VkCommandBuffer commands, uint32_t family, uint64_t serial) {
  sim_command_buffer *c = table_get(&d->command_buffers, (uintptr_t)commands);
  for (size_t i = 0; c && i < c->count; i++) {
    if (c->uses[i].image) apply_queue_use(d, &c->uses[i], family, serial);
    else apply_memory_use(d, &c->uses[i], family, serial);
  }
}

static void note(VkCommandBuffer commands, image_use use) {
  sim_command_buffer *c = record_of(device_of(commands), commands);
  c->uses = grown(c->uses, c->count, &c->capacity, sizeof *c->uses);
  c->uses[c->count++] = use;
}

#define NOTE(how, handle, subresources) \
  note(commands, (image_use){.image = handle, .range = subresources, .kind = how, .command = __func__})

#define NOTE_REGION(how, handle, r) \
  note(commands, (image_use){.image = handle, .range = layers_range((r).imageSubresource), .kind = how, \
                             .command = __func__, .box = {(r).imageOffset, (r).imageExtent}})

// Notes a barrier of any kind, given what it is on.
static void note_barrier(VkCommandBuffer commands, image_use use, VkPipelineStageFlags2 src, VkAccessFlags2 src_access,
                         VkPipelineStageFlags2 dst, VkAccessFlags2 dst_access) {
  use.kind = USE_BARRIER;
  use.shown = shown_to_host(src, src_access, dst, dst_access);
  // Rules 09633 and 09634 of vkCmdPipelineBarrier, Validation misses them if the mask has another stage too.
  if (((src | dst) & VK_PIPELINE_STAGE_2_HOST_BIT) && use.src_family != use.dst_family)
    violation(device_of(commands)->state, "vk%s: an ownership transfer shares a barrier with the host stage",
              use.command);
  note(commands, use);
}

#define ON_MEMORY(b) (image_use){.command = __func__}
#define ON_BUFFER(b) \
  (image_use){.buffer = (b).buffer, .command = __func__, .src_family = (b).srcQueueFamilyIndex, \
              .dst_family = (b).dstQueueFamilyIndex}
#define ON_IMAGE(b) \
  (image_use){.image = (b).image, .range = (b).subresourceRange, .command = __func__, .old_layout = (b).oldLayout, \
              .new_layout = (b).newLayout, .src_family = (b).srcQueueFamilyIndex, .dst_family = (b).dstQueueFamilyIndex}

#define NOTE_BARRIER(on, b) note_barrier(commands, on(b), src, (b).srcAccessMask, dst, (b).dstAccessMask)
#define NOTE_BARRIER2(on, b) \
  note_barrier(commands, on(b), (b).srcStageMask, (b).srcAccessMask, (b).dstStageMask, (b).dstAccessMask)

// CPU drivers pay no heed to a barrier's queue families, so those go down unchanged.
static void CmdPipelineBarrier(VkCommandBuffer commands, VkPipelineStageFlags src, VkPipelineStageFlags dst,
                               VkDependencyFlags flags, uint32_t memory_count, const VkMemoryBarrier *memory,
                               uint32_t buffer_count, const VkBufferMemoryBarrier *buffers, uint32_t image_count,
                               const VkImageMemoryBarrier *images) {
  for (uint32_t i = 0; i < image_count; i++) NOTE_BARRIER(ON_IMAGE, images[i]);
  for (uint32_t i = 0; i < buffer_count; i++) NOTE_BARRIER(ON_BUFFER, buffers[i]);
  for (uint32_t i = 0; i < memory_count; i++) NOTE_BARRIER(ON_MEMORY, memory[i]);
  device_of(commands)->CmdPipelineBarrier(commands, src, dst, flags, memory_count, memory, buffer_count, buffers,
                                          image_count, images);
}

static void CmdPipelineBarrier2(VkCommandBuffer commands, const VkDependencyInfo *info) {
  for (uint32_t i = 0; i < info->imageMemoryBarrierCount; i++) NOTE_BARRIER2(ON_IMAGE, info->pImageMemoryBarriers[i]);
  for (uint32_t i = 0; i < info->bufferMemoryBarrierCount; i++)
    NOTE_BARRIER2(ON_BUFFER, info->pBufferMemoryBarriers[i]);
  for (uint32_t i = 0; i < info->memoryBarrierCount; i++) NOTE_BARRIER2(ON_MEMORY, info->pMemoryBarriers[i]);
  device_of(commands)->CmdPipelineBarrier2(commands, info);
}

static void CmdCopyBufferToImage(VkCommandBuffer commands, VkBuffer buffer, VkImage image, VkImageLayout layout,
                                 uint32_t count, const VkBufferImageCopy *regions) {
  for (uint32_t i = 0; i < count; i++) NOTE_REGION(USE_WRITE, image, regions[i]);
  device_of(commands)->CmdCopyBufferToImage(commands, buffer, image, layout, count, regions);
}

static void CmdCopyImageToBuffer(VkCommandBuffer commands, VkImage image, VkImageLayout layout, VkBuffer buffer,
                                 uint32_t count, const VkBufferImageCopy *regions) {
  for (uint32_t i = 0; i < count; i++) NOTE_REGION(USE_READ, image, regions[i]);
  note(commands, (image_use){.buffer = buffer, .kind = USE_WRITE, .command = __func__});
  device_of(commands)->CmdCopyImageToBuffer(commands, image, layout, buffer, count, regions);
}

static void CmdCopyImage(VkCommandBuffer commands, VkImage src, VkImageLayout src_layout, VkImage dst,
                         VkImageLayout dst_layout, uint32_t count, const VkImageCopy *regions) {
  for (uint32_t i = 0; i < count; i++) {
    NOTE(USE_READ, src, layers_range(regions[i].srcSubresource));
    NOTE(USE_WRITE, dst, layers_range(regions[i].dstSubresource));
  }
  device_of(commands)->CmdCopyImage(commands, src, src_layout, dst, dst_layout, count, regions);
}

static void CmdBlitImage(VkCommandBuffer commands, VkImage src, VkImageLayout src_layout, VkImage dst,
                         VkImageLayout dst_layout, uint32_t count, const VkImageBlit *regions, VkFilter filter) {
  for (uint32_t i = 0; i < count; i++) {
    NOTE(USE_READ, src, layers_range(regions[i].srcSubresource));
    NOTE(USE_WRITE, dst, layers_range(regions[i].dstSubresource));
  }
  device_of(commands)->CmdBlitImage(commands, src, src_layout, dst, dst_layout, count, regions, filter);
}

static void CmdClearColorImage(VkCommandBuffer commands, VkImage image, VkImageLayout layout,
                               const VkClearColorValue *value, uint32_t count, const VkImageSubresourceRange *ranges) {
  for (uint32_t i = 0; i < count; i++) NOTE(USE_WRITE, image, ranges[i]);
  device_of(commands)->CmdClearColorImage(commands, image, layout, value, count, ranges);
}

static void CmdClearDepthStencilImage(VkCommandBuffer commands, VkImage image, VkImageLayout layout,
                                      const VkClearDepthStencilValue *value, uint32_t count,
                                      const VkImageSubresourceRange *ranges) {
  for (uint32_t i = 0; i < count; i++) NOTE(USE_WRITE, image, ranges[i]);
  device_of(commands)->CmdClearDepthStencilImage(commands, image, layout, value, count, ranges);
}

const hook recording_hooks[] = {
    HOOK(CreateCommandPool),
    HOOK(DestroyCommandPool),
    HOOK(AllocateCommandBuffers),
    HOOK(FreeCommandBuffers),
    HOOK(BeginCommandBuffer),
    HOOK(CmdPipelineBarrier),
    HOOK(CmdPipelineBarrier2),
    HOOK(CmdCopyBufferToImage),
    HOOK(CmdCopyImageToBuffer),
    HOOK(CmdCopyImage),
    HOOK(CmdBlitImage),
    HOOK(CmdClearColorImage),
    HOOK(CmdClearDepthStencilImage),
    {0},
};
