// Knows which of the queues' writes have had a barrier to the host. A fence says that work has finished, but on a GPU
// its results may still lie in a cache, where the host cannot see them and from where they can land on the host's own.
#include "sim.h"

// Part of an allocation that a destroyed image left with such a write.
typedef struct stale_range {
  VkDeviceMemory memory;
  VkDeviceSize start, end;
  queue_write write;
} stale_range;

// A copy to a buffer that has had no barrier to the host.
typedef struct readback {
  VkBuffer buffer;
  uint32_t family;
  uint64_t serial;
} readback;

static bool is_hidden(const sim_device *d, queue_write write) {
  return write.tick > d->last_host_barrier[write.family];
}

static size_t subresource_count(const sim_image *image) {
  return (size_t)image->info.mipLevels * image->info.arrayLayers;
}

// Returns the host's accesses to which a barrier shows the writes of transfer commands.
VkAccessFlags2 shown_to_host(VkPipelineStageFlags2 src_stages, VkAccessFlags2 src_access,
                             VkPipelineStageFlags2 dst_stages, VkAccessFlags2 dst_access) {
  const VkPipelineStageFlags2 transfers = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT |
                                          VK_PIPELINE_STAGE_2_COPY_BIT | VK_PIPELINE_STAGE_2_BLIT_BIT |
                                          VK_PIPELINE_STAGE_2_CLEAR_BIT;
  const VkAccessFlags2 writes = VK_ACCESS_2_MEMORY_WRITE_BIT | VK_ACCESS_2_TRANSFER_WRITE_BIT;
  if (!(src_stages & transfers) || !(src_access & writes) || !(dst_stages & VK_PIPELINE_STAGE_2_HOST_BIT)) return 0;
  if (dst_access & VK_ACCESS_2_MEMORY_READ_BIT) dst_access |= VK_ACCESS_2_HOST_READ_BIT;
  if (dst_access & VK_ACCESS_2_MEMORY_WRITE_BIT) dst_access |= VK_ACCESS_2_HOST_WRITE_BIT;
  return dst_access & (VK_ACCESS_2_HOST_READ_BIT | VK_ACCESS_2_HOST_WRITE_BIT);
}

queue_write new_queue_write(sim_device *d, uint32_t family) {
  return (queue_write){.tick = ++d->ticks, .family = family};
}

// Follows a copy to a buffer, or a barrier on one buffer or on all memory.
void apply_memory_use(sim_device *d, const image_use *use, uint32_t family, uint64_t serial) {
  if (use->kind == USE_WRITE) {
    d->readbacks = grown(d->readbacks, d->readback_count, &d->readback_capacity, sizeof *d->readbacks);
    d->readbacks[d->readback_count++] = (readback){.buffer = use->buffer, .family = family, .serial = serial};
    return;
  }
  if (use->shown && !use->buffer) d->last_host_barrier[family] = d->ticks;
  if (!(use->shown & VK_ACCESS_2_HOST_READ_BIT)) return;
  size_t kept = 0;
  for (size_t i = 0; i < d->readback_count; i++) {
    readback r = d->readbacks[i];
    bool covered = r.family == family && (!use->buffer || use->buffer == r.buffer);
    if (!covered) d->readbacks[kept++] = r;
  }
  d->readback_count = kept;
}

// A read of mapped memory is no call, so a readback is judged when the application sees that it has finished.
void check_readbacks(sim_device *d) {
  size_t done = 0;
  while (done < d->readback_count && d->readbacks[done].serial <= d->seen_complete) done++;
  if (!done) return;
  violation(d->state, "vkCmdCopyImageToBuffer: it has finished, and no barrier lets the host read the buffer");
  d->readback_count -= done;
  memmove(d->readbacks, d->readbacks + done, d->readback_count * sizeof *d->readbacks);
}

// Returns why the host must not touch a subresource, if it must not. It says so once for each write.
const char *take_hidden_write(sim_device *d, subresource *s) {
  if (!is_hidden(d, s->write)) return NULL;
  s->write.tick = 0;
  return s->write.inherited ? "the queue wrote an earlier image in this memory, with no barrier to the host"
                            : "the queue wrote it, with no barrier to the host";
}

static void add_stale_range(sim_device *d, stale_range range) {
  d->stale = grown(d->stale, d->stale_count, &d->stale_capacity, sizeof *d->stale);
  d->stale[d->stale_count++] = range;
}

// An image that is destroyed leaves its hidden writes in its memory.
void bequeath_writes(sim_device *d, const sim_image *image) {
  queue_write last = {0};
  for (size_t i = 0; i < subresource_count(image); i++) {
    queue_write write = image->subresources[i].write;
    if (is_hidden(d, write) && write.tick > last.tick) last = write;
  }
  if (!last.tick || !image->memory) return;
  last.inherited = true;
  const binding *b = &image->binding;
  stale_range left = {.memory = image->memory, .start = b->offset, .end = b->offset + b->size, .write = last};
  add_stale_range(d, left);
}

static void drop_stale_ranges(sim_device *d, VkDeviceMemory freed) {
  size_t kept = 0;
  for (size_t i = 0; i < d->stale_count; i++) {
    stale_range r = d->stale[i];
    if (r.memory != freed && r.start < r.end && is_hidden(d, r.write)) d->stale[kept++] = r;
  }
  d->stale_count = kept;
}

// An image that is bound takes over those beneath it, so that a barrier on the image covers them.
void inherit_writes(sim_device *d, sim_image *image) {
  VkDeviceSize start = image->binding.offset, end = start + image->binding.size;
  drop_stale_ranges(d, VK_NULL_HANDLE);
  for (size_t i = 0, count = d->stale_count; i < count; i++) {
    stale_range r = d->stale[i];
    if (r.memory != image->memory || r.end <= start || end <= r.start) continue;
    for (size_t j = 0; j < subresource_count(image); j++)
      if (r.write.tick > image->subresources[j].write.tick) image->subresources[j].write = r.write;
    d->stale[i].end = start;
    r.start = end;
    add_stale_range(d, r);
  }
}

void forget_writes(sim_device *d, VkDeviceMemory freed) { drop_stale_ranges(d, freed); }
