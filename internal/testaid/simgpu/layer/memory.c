// Heaps, memory types and mapping. Every simulated type is the driver's type 0 underneath.
#include "sim.h"

#include <inttypes.h>
#include <sys/mman.h>

typedef struct {
  entry entry;
  VkDeviceSize size, mapped_end;
  uint32_t type;
  // The host sees non-coherent memory through the shadow, which only a flush or an invalidate joins to the real bytes.
  uint8_t *real, *shadow;
  binding *bindings[2]; // optimal, linear
} sim_memory;

static sim_memory *memory_of(sim_device *d, VkDeviceMemory handle) {
  pthread_mutex_lock(&d->lock);
  sim_memory *m = table_get(&d->memories, ID(handle));
  pthread_mutex_unlock(&d->lock);
  return m;
}

static void move_gauge(sim_gauge *gauge, int64_t by) {
  gauge->now += by;
  gauge->peak = MAX(gauge->peak, gauge->now);
}

// Books an allocation (sign 1) or its end (sign -1), unless the GPU has no room.
static VkResult book(sim_device *d, uint32_t type, VkDeviceSize size, int sign) {
  const sim_profile *p = d->profile;
  sim_state *s = d->state;
  uint32_t heap = d->memory.memoryTypes[type].heapIndex;
  VkResult result = VK_SUCCESS;
  state_lock(s);
  if (sign > 0 && p->max_allocations && s->allocations.now >= p->max_allocations) {
    result = VK_ERROR_TOO_MANY_OBJECTS;
  } else if (sign > 0 && p->type_count && size > p->heaps[heap].size - s->heaps[heap].now) {
    result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
  } else {
    move_gauge(&s->allocations, sign);
    move_gauge(&s->heaps[heap], sign * (int64_t)size);
    move_gauge(&s->types[type], sign * (int64_t)size);
  }
  sim_unlock(s);
  return result;
}

static bool is_for_host_image(sim_device *d, const VkMemoryAllocateInfo *info) {
  const VkMemoryDedicatedAllocateInfo *dedicated = FIND(info, MEMORY_DEDICATED_ALLOCATE_INFO);
  if (!dedicated) return false;
  pthread_mutex_lock(&d->lock);
  sim_image *image = table_get(&d->images, ID(dedicated->image));
  bool host = image && (image->info.usage & VK_IMAGE_USAGE_HOST_TRANSFER_BIT);
  pthread_mutex_unlock(&d->lock);
  return host;
}

static VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info, const VkAllocationCallbacks *allocator,
                               VkDeviceMemory *made) {
  sim_device *d = device_of(device);
  const sim_profile *p = d->profile;
  uint32_t type = info->memoryTypeIndex;
  if (type >= d->memory.memoryTypeCount) {
    violation(d->state, "vkAllocateMemory: there is no memory type %u", type);
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
  }
  if ((p->full_types >> type & 1) || (p->fail_host_image_allocation && is_for_host_image(d, info)))
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
  VkResult result = book(d, type, info->allocationSize, 1);
  if (result == VK_ERROR_TOO_MANY_OBJECTS)
    violation(d->state, "vkAllocateMemory: more than %u allocations", p->max_allocations);
  if (result != VK_SUCCESS) return result;

  VkMemoryAllocateInfo real = *info;
  if (p->type_count) real.memoryTypeIndex = 0;
  result = d->AllocateMemory(device, &real, allocator, made);
  if (result != VK_SUCCESS) {
    book(d, type, info->allocationSize, -1);
    return result;
  }
  sim_memory *m = zeroed(sizeof *m);
  m->size = info->allocationSize;
  m->type = type;
  pthread_mutex_lock(&d->lock);
  table_put(&d->memories, &m->entry, ID(*made));
  pthread_mutex_unlock(&d->lock);
  return VK_SUCCESS;
}

void free_memory_record(void *record) {
  sim_memory *m = record;
  for (size_t i = 0; i < LENGTH(m->bindings); i++)
    while (m->bindings[i]) vacate(m->bindings[i]);
  if (m->shadow) munmap(m->shadow, m->size);
  free(m);
}

static void FreeMemory(VkDevice device, VkDeviceMemory handle, const VkAllocationCallbacks *allocator) {
  sim_device *d = device_of(device);
  pthread_mutex_lock(&d->lock);
  sim_memory *m = table_take(&d->memories, ID(handle));
  if (m) {
    book(d, m->type, m->size, -1);
    forget_writes(d, handle);
    free_memory_record(m);
  }
  pthread_mutex_unlock(&d->lock);
  d->FreeMemory(device, handle, allocator);
}

// Records a binding, with the device's lock held. A linear and an optimal resource must not share a page of
// bufferImageGranularity bytes, which validation does not check.
void occupy(sim_device *d, VkDeviceMemory handle, binding *b, bool linear) {
  sim_memory *m = table_get(&d->memories, ID(handle));
  VkDeviceSize page = d->profile->granularity;
  if (!m || !page || b->link) return;
  for (binding *other = m->bindings[!linear]; other; other = other->next)
    if (b->offset / page <= (other->offset + other->size - 1) / page &&
        other->offset / page <= (b->offset + b->size - 1) / page)
      violation(d->state,
                "a linear and an optimal resource, at offsets %" PRIu64 " and %" PRIu64
                ", share a page of bufferImageGranularity %" PRIu64,
                other->offset, b->offset, page);
  b->link = &m->bindings[linear];
  b->next = *b->link;
  if (b->next) b->next->link = &b->next;
  *b->link = b;
}

void vacate(binding *b) {
  if (!b->link) return;
  *b->link = b->next;
  if (b->next) b->next->link = b->link;
  b->link = NULL;
}

static VkResult MapMemory(VkDevice device, VkDeviceMemory handle, VkDeviceSize offset, VkDeviceSize size,
                          VkMemoryMapFlags flags, void **data) {
  sim_device *d = device_of(device);
  sim_memory *m = memory_of(d, handle);
  if (!m) return VK_ERROR_MEMORY_MAP_FAILED;
  VkMemoryPropertyFlags properties = d->memory.memoryTypes[m->type].propertyFlags;
  if (!(properties & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)) {
    violation(d->state, "vkMapMemory: memory type %u is not host-visible", m->type);
    return VK_ERROR_MEMORY_MAP_FAILED;
  }
  if (properties & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) return d->MapMemory(device, handle, offset, size, flags, data);

  if (!m->shadow) {
    void *shadow = mmap(NULL, m->size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (shadow == MAP_FAILED) return VK_ERROR_MEMORY_MAP_FAILED;
    m->shadow = shadow;
  }
  void *real;
  VkResult result = d->MapMemory(device, handle, 0, VK_WHOLE_SIZE, flags, &real);
  if (result != VK_SUCCESS) return result;
  m->real = real;
  m->mapped_end = size == VK_WHOLE_SIZE ? m->size : MIN(offset + size, m->size);
  *data = m->shadow + offset;
  return VK_SUCCESS;
}

static void UnmapMemory(VkDevice device, VkDeviceMemory handle) {
  sim_device *d = device_of(device);
  sim_memory *m = memory_of(d, handle);
  if (m) m->mapped_end = 0;
  d->UnmapMemory(device, handle);
}

static VkResult MapMemory2(VkDevice device, const VkMemoryMapInfo *info, void **data) {
  return MapMemory(device, info->memory, info->offset, info->size, info->flags, data);
}

static VkResult UnmapMemory2(VkDevice device, const VkMemoryUnmapInfo *info) {
  UnmapMemory(device, info->memory);
  return VK_SUCCESS;
}

static VkResult synchronise(VkDevice device, uint32_t count, const VkMappedMemoryRange *ranges, bool flush) {
  sim_device *d = device_of(device);
  for (const VkMappedMemoryRange *r = ranges; r < ranges + count; r++) {
    sim_memory *m = memory_of(d, r->memory);
    if (!m || r->offset >= m->mapped_end) continue;
    uint8_t *real = m->real + r->offset, *shadow = m->shadow + r->offset;
    memcpy(flush ? real : shadow, flush ? shadow : real, MIN(r->size, m->mapped_end - r->offset));
  }
  return VK_SUCCESS;
}

static VkResult FlushMappedMemoryRanges(VkDevice device, uint32_t count, const VkMappedMemoryRange *ranges) {
  return synchronise(device, count, ranges, true);
}

static VkResult InvalidateMappedMemoryRanges(VkDevice device, uint32_t count, const VkMappedMemoryRange *ranges) {
  return synchronise(device, count, ranges, false);
}

const hook memory_hooks[] = {
    HOOK(AllocateMemory), HOOK(FreeMemory),   HOOK(MapMemory),               HOOK(MapMemory2),
    HOOK(UnmapMemory),    HOOK(UnmapMemory2), HOOK(FlushMappedMemoryRanges), HOOK(InvalidateMappedMemoryRanges),
    {0},
};
