// The block of memory that a test shares with the layer, in its own process and in its children.
// Go includes this file, so it must not need the Vulkan headers.
#ifndef SIM_SHARED_H
#define SIM_SHARED_H

#include <stdint.h>

// A set of errors has bit n for the VkResult -n.
enum {
  E_HOST = 1 << 1, E_DEVICE = 1 << 2, E_INIT = 1 << 3, E_LOST = 1 << 4, E_MAP = 1 << 5, E_LAYER = 1 << 6,
  E_EXTENSION = 1 << 7, E_FEATURE = 1 << 8, E_DRIVER = 1 << 9, E_COUNT = 1 << 10, E_FORMAT = 1 << 11, E_POOL = 1 << 12,
};

enum {
#define SPECIAL(name, ...) CMD_##name,
#define CREATE SPECIAL
#define DESTROY SPECIAL
#define FALLIBLE SPECIAL
#define COUNTED SPECIAL
#include "commands.h"
  SIM_COMMANDS
};

typedef struct {
  const char *name;
  uint32_t core, errors, fallible;
} sim_command;

static inline sim_command sim_command_at(int index) {
  static const sim_command commands[] = {
#define SPECIAL(name, errors) {"vk" #name, CMD_##name, errors, (errors) != 0},
#define CREATE(name, core, errors, ...) {"vk" #name, CMD_##core, errors, 1},
#define FALLIBLE CREATE
#define DESTROY(name, core, ...) {"vk" #name, CMD_##core, 0, 0},
#define COUNTED DESTROY
#include "commands.h"
  };
  return commands[index];
}

#define SIM_EACH_KIND(X) \
  X(Instance) X(Device) X(Buffer) X(BufferView) X(CommandBuffer) X(CommandPool) X(DebugUtilsMessengerEXT) \
  X(DescriptorPool) X(DescriptorSetLayout) X(DeviceMemory) X(Event) X(Fence) X(Framebuffer) X(Image) X(ImageView) \
  X(Pipeline) X(PipelineCache) X(PipelineLayout) X(QueryPool) X(RenderPass) X(Sampler) X(SamplerYcbcrConversion) \
  X(Semaphore) X(ShaderModule) X(SwapchainKHR)

#define SIM_KIND_INDEX(kind) KIND_##kind,
enum { SIM_EACH_KIND(SIM_KIND_INDEX) SIM_KINDS };

static inline const char *sim_kind_name(int index) {
#define SIM_KIND_NAME(kind) "Vk" #kind,
  static const char *const names[] = {SIM_EACH_KIND(SIM_KIND_NAME)};
  return names[index];
}

enum {
  SIM_HEAPS = 16, SIM_TYPES = 32, SIM_FAMILIES = 8, SIM_QUEUES = 16, SIM_LAYOUTS = 256, SIM_RULES = 64,
  SIM_ASPECTS = 512, SIM_VIOLATIONS = 32, SIM_TEXT = 256, SIM_STALE_BYTE = 0xA5,
};

enum { SIM_DEDICATED_NEVER, SIM_DEDICATED_PREFERRED, SIM_DEDICATED_REQUIRED };

// As simgpu.Fault.
enum {
  SIM_COMPRESSED_PITCH = 1 << 0, SIM_BASE_LAYER_OFFSET = 1 << 1, SIM_MEMCPY_LAYER_DOUBLED = 1 << 2,
  SIM_READ_CLEARS_PADDING = 1 << 3, SIM_READ_STARTS_EARLY = 1 << 4, SIM_READ_FLIPS_ROWS = 1 << 5,
  SIM_SOURCE_TAKES_DESTINATION_X = 1 << 6, SIM_DESTINATION_LAYER_IGNORED = 1 << 7, SIM_ONLY_STORAGE_IMAGES = 1 << 8,
  SIM_HOST_AGREES_ONLY_WITH_ITSELF = 1 << 9,
};

typedef struct { uint64_t size; uint32_t flags; } sim_heap;
typedef struct { uint32_t flags, heap; } sim_memory_type;
typedef struct { uint32_t flags, count, width, height, depth; } sim_family;
typedef struct { uint32_t replaced, count; int32_t layouts[SIM_LAYOUTS]; } sim_layout_list;
typedef struct { uint32_t format, usage, compressed, linear, optimal, identical; } sim_access_rule;
typedef struct { uint64_t removed; uint32_t format; } sim_format_rule;

// One aspect of a format: a block of so many bytes covers width x height texels of the whole image.
typedef struct { uint32_t format, aspect, bytes, width, height, compressed; } sim_aspect;

// simgpu.Profile, flattened. It is written once, before any instance exists. Zero leaves the driver's answer.
typedef struct {
  char device_name[SIM_TEXT];
  uint32_t device_type, vendor_id, device_id, driver_id, driver_version, api_version;
  uint32_t portability_subset, no_view_swizzle, pvrtc;

  uint32_t no_host_copy, hide_extension, trap_disabled_names, identical_memory_types;
  sim_layout_list src_layouts, dst_layouts;
  int32_t layout_count_bias;
  uint32_t layout_count_not_lowered;
  uint32_t access_rule_count;
  sim_access_rule access_rules[SIM_RULES];
  uint32_t has_layout_uuid, swizzle, padding, stale_padding, faults;
  int64_t copy_ns, first_write_ns_per_mib, rewrite_ns_per_mib;
  uint8_t layout_uuid[16];

  uint32_t heap_count, type_count;
  sim_heap heaps[SIM_HEAPS];
  sim_memory_type types[SIM_TYPES];
  uint32_t image_types, host_image_types, buffer_types, full_types, empty_mask_usage, fail_host_image_allocation;
  uint32_t max_allocations, dedicated;
  uint64_t dedicated_from, granularity, image_alignment, atom, copy_offset_alignment, copy_pitch_alignment;

  uint32_t family_count;
  sim_family families[SIM_FAMILIES - 1];

  uint32_t format_rule_count, aspect_count;
  sim_format_rule format_rules[SIM_RULES];
  sim_aspect aspects[SIM_ASPECTS];
} sim_profile;

typedef struct { int64_t now, peak; } sim_gauge;
typedef struct { int32_t result, times; } sim_command_fault;

typedef struct {
  sim_profile profile;

  // These change through sim_add and are read through sim_load.
  int64_t calls[SIM_COMMANDS], live[SIM_KINDS], submits[SIM_FAMILIES];
  int64_t holds_begun, holds_ended, clock_ns;

  // The rest is guarded by lock.
  uint32_t lock;
  sim_gauge heaps[SIM_HEAPS], types[SIM_TYPES], allocations;
  int32_t countdown, countdown_result;
  sim_command_fault faults[SIM_COMMANDS];
  int32_t failed; // 1 + the command in which a fault first fired
  uint32_t violation_count;
  char violations[SIM_VIOLATIONS][SIM_TEXT];
} sim_state;

static inline void sim_add(int64_t *counter, int64_t n) { __atomic_add_fetch(counter, n, __ATOMIC_SEQ_CST); }
static inline int64_t sim_load(int64_t *counter) { return __atomic_load_n(counter, __ATOMIC_SEQ_CST); }
static inline int sim_try_lock(sim_state *s) { return !__atomic_exchange_n(&s->lock, 1, __ATOMIC_ACQUIRE); }
static inline void sim_unlock(sim_state *s) { __atomic_store_n(&s->lock, 0, __ATOMIC_RELEASE); }

#endif
