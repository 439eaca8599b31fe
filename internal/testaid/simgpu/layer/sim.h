// One library holds two layers. The front sits above validation and sees only the application's calls: it counts them
// and injects faults. The back sits below validation and plays the GPU, so that validation judges against that GPU.
#ifndef SIM_H
#define SIM_H

#define VK_NO_PROTOTYPES
#define VK_ENABLE_BETA_EXTENSIONS
#include <vulkan/vk_layer.h>
#include <vulkan/vulkan.h>

#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "shared.h"

#define EXPORT __attribute__((visibility("default")))
#define LENGTH(array) (sizeof(array) / sizeof *(array))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define ID(handle) ((uint64_t)(handle))
#define FIND(chain, type) find_struct(chain, VK_STRUCTURE_TYPE_##type)

// state.c

sim_state *state_open(void);
void state_close(sim_state *);
void state_lock(sim_state *);
void violation(sim_state *, const char *format, ...) __attribute__((format(printf, 2, 3)));

// table.c

// An entry is the first member of whatever a table holds.
typedef struct entry {
  struct entry *next;
  uint64_t id;
} entry;

typedef struct {
  entry **buckets;
  size_t size, count;
} table;

void *zeroed(size_t size);
void *grown(void *array, size_t count, size_t *capacity, size_t item_size);
void table_put(table *, entry *, uint64_t id);
void *table_get(const table *, uint64_t id);
void *table_take(table *, uint64_t id);
void table_free(table *, void (*free_entry)(void *));

// chain.c

// A registry finds a layer's record from any dispatchable handle, without a lock.
typedef struct {
  struct { void *key, *record; } slots[1024];
} registry;

// A list of hooks ends with a null name.
typedef struct {
  const char *name;
  PFN_vkVoidFunction function;
} hook;
#define HOOK(name) {"vk" #name, (PFN_vkVoidFunction)name}

void registry_add(registry *, const void *handle, void *record);
void *registry_get(registry *, const void *handle);
void *registry_take(registry *, const void *handle);
void *find_struct(const void *chain, VkStructureType);
// Takes a struct that the driver does not know out of a chain, until relink puts it back.
typedef struct { VkBaseOutStructure *before, *taken; } unlinked;
unlinked unlink_struct(void *head, VkStructureType);
void relink(unlinked);
VkLayerInstanceLink *next_instance_link(const VkInstanceCreateInfo *);
VkLayerDeviceLink *next_device_link(const VkDeviceCreateInfo *);
bool names_command(const char *name, const char *core);
PFN_vkVoidFunction find_hook(const hook *, const char *name);
bool enables_extension(const VkDeviceCreateInfo *, const char *name);
VkResult negotiate(VkNegotiateLayerInterface *, PFN_vkGetInstanceProcAddr, PFN_vkGetDeviceProcAddr);

// The layout lists of a properties chain: two in the extension's struct and two in Vulkan 1.4's.
typedef struct {
  uint32_t *count, capacity;
  VkImageLayout **field, *array;
  bool source;
} layout_query;
int find_layout_queries(VkPhysicalDeviceProperties2 *, layout_query found[4]);

// back.c

#define INSTANCE_CALLS(X) \
  X(DestroyInstance) X(EnumerateDeviceExtensionProperties) X(GetPhysicalDeviceProperties) \
  X(GetPhysicalDeviceProperties2) X(GetPhysicalDeviceFeatures2) X(GetPhysicalDeviceMemoryProperties) \
  X(GetPhysicalDeviceMemoryProperties2) X(GetPhysicalDeviceQueueFamilyProperties) \
  X(GetPhysicalDeviceQueueFamilyProperties2) X(GetPhysicalDeviceFormatProperties) \
  X(GetPhysicalDeviceFormatProperties2) X(GetPhysicalDeviceImageFormatProperties) \
  X(GetPhysicalDeviceImageFormatProperties2)

#define DEVICE_CALLS(X) \
  X(DestroyDevice) X(GetDeviceQueue) X(QueueSubmit) X(QueueSubmit2) X(QueueWaitIdle) X(QueuePresentKHR) \
  X(WaitForFences) X(GetFenceStatus) X(WaitSemaphores) X(GetSemaphoreCounterValue) X(SetDebugUtilsObjectNameEXT) \
  X(AllocateMemory) X(FreeMemory) X(MapMemory) X(UnmapMemory) X(CreateImage) X(DestroyImage) X(CreateBuffer) \
  X(DestroyBuffer) X(GetImageMemoryRequirements) X(GetImageMemoryRequirements2) X(GetDeviceImageMemoryRequirements) \
  X(GetBufferMemoryRequirements) X(GetBufferMemoryRequirements2) X(GetDeviceBufferMemoryRequirements) \
  X(BindImageMemory) X(BindImageMemory2) X(BindBufferMemory) X(BindBufferMemory2) X(CreateCommandPool) \
  X(DestroyCommandPool) X(AllocateCommandBuffers) X(FreeCommandBuffers) X(BeginCommandBuffer) X(CmdPipelineBarrier) \
  X(CmdPipelineBarrier2) X(CmdCopyBufferToImage) X(CmdCopyImageToBuffer) X(CmdCopyImage) X(CmdBlitImage) \
  X(CmdClearColorImage) X(CmdClearDepthStencilImage) X(CopyMemoryToImage) X(CopyImageToMemory) X(CopyImageToImage) \
  X(TransitionImageLayout) X(GetImageSubresourceLayout2) X(CreateImageView)

#define CALL_FIELD(name) PFN_vk##name name;

typedef struct {
  VkInstance handle;
  sim_state *state;
  const sim_profile *profile;
  PFN_vkGetInstanceProcAddr resolve;
  INSTANCE_CALLS(CALL_FIELD)
} sim_instance;

typedef struct {
  void *dispatch; // the loader's, when this struct's address serves as a VkQueue
  uint32_t family;
  uint64_t last_serial;
} sim_queue;

typedef struct {
  VkDevice handle;
  sim_state *state;
  const sim_profile *profile;
  PFN_vkGetDeviceProcAddr resolve;
  VkPhysicalDeviceMemoryProperties memory;
  DEVICE_CALLS(CALL_FIELD)

  // Submits are numbered from 1, in the order in which the real queue runs them.
  pthread_mutex_t queue_lock; // taken before lock
  VkQueue real_queue;
  sim_queue queues[SIM_FAMILIES][SIM_QUEUES];
  uint64_t submitted, forwarded;
  struct held_submit *backlog, *backlog_tail;
  bool ignore_holds;

  pthread_mutex_t lock;
  table memories, images, buffers, command_buffers;
  uint64_t seen_complete; // the last submit that the application has seen finish
  struct signal *signals;
  size_t signal_count, signal_capacity;

  // The queues' writes are numbered from 1. A family's barrier to the host covers its writes up to then.
  uint64_t ticks, last_host_barrier[SIM_FAMILIES];
  struct readback *readbacks;
  size_t readback_count, readback_capacity;
  struct stale_range *stale;
  size_t stale_count, stale_capacity;
} sim_device;

sim_instance *instance_of(const void *handle);
sim_device *device_of(const void *handle);

// properties.c, formats.c

extern const hook property_hooks[], format_hooks[];
void memory_properties(VkPhysicalDevice, VkPhysicalDeviceMemoryProperties *);
VkFormat stored_format(const sim_profile *p, VkFormat format);
const sim_aspect *find_aspect(const sim_profile *, VkFormat, VkImageAspectFlags);

// memory.c, resources.c

// A binding is the part of an allocation that a buffer or an image occupies.
typedef struct binding {
  struct binding *next, **link;
  VkDeviceSize offset, size;
} binding;

// A box of texels. One with no extent stands for all of them.
typedef struct {
  VkOffset3D offset;
  VkExtent3D extent;
} texel_box;

typedef struct {
  uint64_t tick; // 0 for none
  uint32_t family;
  bool inherited; // it was to an earlier image in the same memory
} queue_write;

typedef struct {
  uint32_t owner, released_to; // queue families, or VK_QUEUE_FAMILY_IGNORED
  uint64_t last_use, last_write;
  texel_box used; // bounds what unfinished work touches
  queue_write write; // the last one, until a barrier on the image shows it to the host
} subresource;

typedef struct {
  entry entry;
  binding binding;
  VkDeviceMemory memory;
  VkImageCreateInfo info; // without its pointers
  uint8_t *padding;
  bool host_written;
  subresource subresources[];
} sim_image;

extern const hook memory_hooks[], resource_hooks[];
void occupy(sim_device *, VkDeviceMemory, binding *, bool linear);
void vacate(binding *);
void free_memory_record(void *);
void free_image_record(void *);

// usage.c, recording.c

typedef enum { USE_READ, USE_WRITE, USE_BARRIER } use_kind;

// What a command does to an image. Without an image it is to a buffer, and without either to all memory.
typedef struct {
  VkImage image;
  VkImageSubresourceRange range;
  use_kind kind;
  const char *command;
  VkImageLayout old_layout, new_layout; // these four are for barriers
  uint32_t src_family, dst_family;
  texel_box box;
  VkBuffer buffer;
  VkAccessFlags2 shown; // the host's accesses to which a barrier shows earlier writes
} image_use;

extern const hook recording_hooks[], completion_hooks[];
VkImageSubresourceRange layers_range(VkImageSubresourceLayers);
void check_host_use(sim_device *, const image_use *);
void free_command_buffer_record(void *);
void seen_complete(sim_device *, uint64_t serial);
// These three need the device's lock.
void apply_queue_use(sim_device *, const image_use *, uint32_t family, uint64_t serial);
void replay(sim_device *, VkCommandBuffer, uint32_t family, uint64_t serial);
void expect_signal(sim_device *, uint64_t id, uint64_t value, uint64_t serial);

// visibility.c

VkAccessFlags2 shown_to_host(VkPipelineStageFlags2 src_stages, VkAccessFlags2 src_access,
                             VkPipelineStageFlags2 dst_stages, VkAccessFlags2 dst_access);
// These need the device's lock.
queue_write new_queue_write(sim_device *, uint32_t family);
void apply_memory_use(sim_device *, const image_use *, uint32_t family, uint64_t serial);
void check_readbacks(sim_device *);
const char *take_hidden_write(sim_device *, subresource *);
void bequeath_writes(sim_device *, const sim_image *);
void inherit_writes(sim_device *, sim_image *);
void forget_writes(sim_device *, VkDeviceMemory freed);

// misbehave.c

// One region of a copy with memory, in either direction.
typedef struct {
  VkImage image;
  VkImageLayout layout;
  VkHostImageCopyFlags flags;
  bool reading;
  VkMemoryToImageCopy region;
} host_copy;

VkResult copy_rightly(sim_device *, const host_copy *);
VkResult copy_as_driver(sim_device *, host_copy);
VkResult copy_between_as_driver(sim_device *, const VkCopyImageToImageInfo *);
uint32_t memcpy_layer(sim_device *, VkImage, uint32_t layer);

// queues.c, hostcopy.c

extern const hook queue_hooks[], host_copy_hooks[];
void open_queues(sim_device *);
void close_queues(sim_device *);
void ignore_holds(sim_device *);

#endif
