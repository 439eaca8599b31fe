// The layer above validation: counts calls and objects, injects faults, and plays the driver bugs that would otherwise
// mislead validation itself. A call that fails here leaves no trace below.
#include "sim.h"

// One for each instance and each device.
typedef struct {
  sim_state *state;
  PFN_vkVoidFunction next[SIM_COMMANDS];
  uint32_t api_version;

  VkInstance instance;
  PFN_vkGetInstanceProcAddr resolve_instance;
  PFN_vkGetPhysicalDeviceProperties properties;
  PFN_vkGetPhysicalDeviceProperties2 properties2, properties2_khr;

  VkDevice device;
  PFN_vkGetDeviceProcAddr resolve_device;
  bool host_copy_extension, lost, drained;
  pthread_rwlock_t queues; // read: a call is using a queue; write: a lost device is draining
} front;

static registry fronts;

#define NEXT(f, name) ((PFN_vk##name)(f)->next[CMD_##name])

static void count(sim_state *s, int command) { sim_add(&s->calls[sim_command_at(command).core], 1); }

static bool may_return(sim_command command, VkResult result) {
  return result == VK_ERROR_UNKNOWN || (result < 0 && result > -32 && (command.errors >> -result & 1));
}

// Counts a fallible call, and returns the result that the test has armed for it, if any.
static VkResult armed_fault(sim_state *s, int index) {
  count(s, index);
  sim_command command = sim_command_at(index);
  VkResult result = VK_SUCCESS;
  state_lock(s);
  if (s->countdown > 0 && may_return(command, s->countdown_result) && --s->countdown == 0) {
    result = s->countdown_result;
  } else if (s->faults[command.core].times > 0) {
    s->faults[command.core].times--;
    result = s->faults[command.core].result;
  }
  if (result != VK_SUCCESS && !s->failed) s->failed = 1 + command.core;
  sim_unlock(s);
  return result;
}

// Whoever hears of a lost device may destroy its objects at once, so the real work must have ended by then.
static void lose(front *f) {
  __atomic_store_n(&f->lost, true, __ATOMIC_SEQ_CST);
  ignore_holds(device_of(f->device));
  pthread_rwlock_wrlock(&f->queues);
  if (!f->drained && NEXT(f, DeviceWaitIdle)(f->device) != VK_SUCCESS)
    violation(f->state, "the driver failed to finish the work of a lost device");
  f->drained = true;
  pthread_rwlock_unlock(&f->queues);
}

// On success with uses_queue, the caller must unlock f->queues.
static VkResult enter(front *f, int command, bool uses_queue) {
  VkResult result = armed_fault(f->state, command);
  if (result == VK_SUCCESS && (sim_command_at(command).errors & E_LOST)) {
    if (uses_queue) pthread_rwlock_rdlock(&f->queues);
    if (!__atomic_load_n(&f->lost, __ATOMIC_SEQ_CST)) return VK_SUCCESS;
    if (uses_queue) pthread_rwlock_unlock(&f->queues);
    result = VK_ERROR_DEVICE_LOST;
  }
  if (result == VK_ERROR_DEVICE_LOST && f->device) lose(f);
  return result;
}

// PARAMETERS(A, B) is "A a, B b" and ARGUMENTS(A, B) is "a, b".
#define ELEVENTH(a, b, c, d, e, g, h, i, j, k, n, ...) n
#define BY_COUNT(m, ...) ELEVENTH(__VA_ARGS__, m##10, m##9, m##8, m##7, m##6, m##5, m##4, m##3, m##2, m##1, )
#define EACH1(m, A) m(A, a)
#define EACH2(m, A, B) EACH1(m, A), m(B, b)
#define EACH3(m, A, B, C) EACH2(m, A, B), m(C, c)
#define EACH4(m, A, B, C, D) EACH3(m, A, B, C), m(D, d)
#define EACH5(m, A, B, C, D, E) EACH4(m, A, B, C, D), m(E, e)
#define EACH6(m, A, B, C, D, E, G) EACH5(m, A, B, C, D, E), m(G, g)
#define EACH7(m, A, B, C, D, E, G, H) EACH6(m, A, B, C, D, E, G), m(H, h)
#define EACH8(m, A, B, C, D, E, G, H, I) EACH7(m, A, B, C, D, E, G, H), m(I, i)
#define EACH9(m, A, B, C, D, E, G, H, I, J) EACH8(m, A, B, C, D, E, G, H, I), m(J, j)
#define EACH10(m, A, B, C, D, E, G, H, I, J, K) EACH9(m, A, B, C, D, E, G, H, I, J), m(K, k)
#define PARAMETER(type, name) type name
#define ARGUMENT(type, name) name
#define PARAMETERS(...) BY_COUNT(EACH, __VA_ARGS__)(PARAMETER, __VA_ARGS__)
#define ARGUMENTS(...) BY_COUNT(EACH, __VA_ARGS__)(ARGUMENT, __VA_ARGS__)

#define SPECIAL(...)
#define CREATE(name, core, errors, kind, Parent, Info) \
  static VkResult name(Parent parent, const Info *info, const VkAllocationCallbacks *allocator, Vk##kind *made) { \
    front *f = registry_get(&fronts, parent); \
    VkResult result = enter(f, CMD_##name, false); \
    if (result == VK_SUCCESS) result = NEXT(f, name)(parent, info, allocator, made); \
    if (result == VK_SUCCESS) sim_add(&f->state->live[KIND_##kind], 1); \
    return result; \
  }
#define DESTROY(name, core, kind, Parent) \
  static void name(Parent parent, Vk##kind object, const VkAllocationCallbacks *allocator) { \
    front *f = registry_get(&fronts, parent); \
    count(f->state, CMD_##name); \
    if (object) sim_add(&f->state->live[KIND_##kind], -1); \
    NEXT(f, name)(parent, object, allocator); \
  }
#define FALLIBLE(name, core, errors, ...) \
  static VkResult name(PARAMETERS(__VA_ARGS__)) { \
    front *f = registry_get(&fronts, a); \
    bool uses_queue = _Generic(a, VkQueue: true, default: CMD_##name == CMD_DeviceWaitIdle); \
    VkResult result = enter(f, CMD_##name, uses_queue); \
    if (result != VK_SUCCESS) return result; \
    result = NEXT(f, name)(ARGUMENTS(__VA_ARGS__)); \
    if (uses_queue) pthread_rwlock_unlock(&f->queues); \
    return result; \
  }
#define COUNTED(name, core, ...) \
  static void name(PARAMETERS(__VA_ARGS__)) { \
    front *f = registry_get(&fronts, a); \
    count(f->state, CMD_##name); \
    NEXT(f, name)(ARGUMENTS(__VA_ARGS__)); \
  }
#include "commands.h"

#define CREATE_PIPELINES(name, Info) \
  static VkResult name(VkDevice device, VkPipelineCache cache, uint32_t n, const Info *infos, \
                       const VkAllocationCallbacks *allocator, VkPipeline *made) { \
    front *f = registry_get(&fronts, device); \
    memset(made, 0, n * sizeof *made); \
    VkResult result = enter(f, CMD_##name, false); \
    if (result == VK_SUCCESS) result = NEXT(f, name)(device, cache, n, infos, allocator, made); \
    for (uint32_t i = 0; i < n; i++) sim_add(&f->state->live[KIND_Pipeline], made[i] != VK_NULL_HANDLE); \
    return result; \
  }
CREATE_PIPELINES(CreateComputePipelines, VkComputePipelineCreateInfo)
CREATE_PIPELINES(CreateGraphicsPipelines, VkGraphicsPipelineCreateInfo)

// A command buffer stops recording even when this fails, so the call always goes down.
static VkResult EndCommandBuffer(VkCommandBuffer commands) {
  front *f = registry_get(&fronts, commands);
  VkResult fault = enter(f, CMD_EndCommandBuffer, false);
  VkResult result = NEXT(f, EndCommandBuffer)(commands);
  return fault != VK_SUCCESS ? fault : result;
}

static void miscount_layouts(front *f, PFN_vkGetPhysicalDeviceProperties2 next, VkPhysicalDevice physical,
                             VkPhysicalDeviceProperties2 *properties) {
  const sim_profile *p = &f->state->profile;
  layout_query queries[4];
  int n = find_layout_queries(properties, queries);
  next(physical, properties);
  for (layout_query *q = queries; q < queries + n; q++) {
    if (!q->array) *q->count = MAX(0, (int32_t)*q->count + p->layout_count_bias);
    else if (p->layout_count_not_lowered) *q->count = q->capacity;
  }
}

static void GetPhysicalDeviceProperties2(VkPhysicalDevice physical, VkPhysicalDeviceProperties2 *properties) {
  front *f = registry_get(&fronts, physical);
  miscount_layouts(f, f->properties2, physical, properties);
}

static void GetPhysicalDeviceProperties2KHR(VkPhysicalDevice physical, VkPhysicalDeviceProperties2 *properties) {
  front *f = registry_get(&fronts, physical);
  miscount_layouts(f, f->properties2_khr, physical, properties);
}

static VkResult CreateInstance(const VkInstanceCreateInfo *, const VkAllocationCallbacks *, VkInstance *);
static VkResult CreateDevice(VkPhysicalDevice, const VkDeviceCreateInfo *, const VkAllocationCallbacks *, VkDevice *);

static void DestroyInstance(VkInstance instance, const VkAllocationCallbacks *allocator) {
  front *f = registry_take(&fronts, instance);
  count(f->state, CMD_DestroyInstance);
  NEXT(f, DestroyInstance)(instance, allocator);
  sim_add(&f->state->live[KIND_Instance], -1);
  state_close(f->state);
  free(f);
}

static void DestroyDevice(VkDevice device, const VkAllocationCallbacks *allocator) {
  front *f = registry_take(&fronts, device);
  count(f->state, CMD_DestroyDevice);
  NEXT(f, DestroyDevice)(device, allocator);
  sim_add(&f->state->live[KIND_Device], -1);
  pthread_rwlock_destroy(&f->queues);
  free(f);
}

static const struct {
  PFN_vkVoidFunction function;
  bool of_instance;
} wrappers[] = {
#define WRAPPER(name, First, ...) \
  {(PFN_vkVoidFunction)name, _Generic((First)0, VkInstance: true, VkPhysicalDevice: true, default: false)},
#define SPECIAL(name, errors) \
  {(PFN_vkVoidFunction)name, \
   CMD_##name == CMD_CreateInstance || CMD_##name == CMD_DestroyInstance || CMD_##name == CMD_CreateDevice},
#define CREATE(name, core, errors, kind, ...) WRAPPER(name, __VA_ARGS__)
#define DESTROY(name, core, kind, ...) WRAPPER(name, __VA_ARGS__)
#define FALLIBLE(name, core, errors, ...) WRAPPER(name, __VA_ARGS__)
#define COUNTED(name, core, ...) WRAPPER(name, __VA_ARGS__)
#include "commands.h"
};

static VkResult CreateInstance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                               VkInstance *made) {
  sim_state *s = state_open();
  if (!s) return VK_ERROR_INITIALIZATION_FAILED;
  PFN_vkGetInstanceProcAddr resolve = next_instance_link(info)->pfnNextGetInstanceProcAddr;
  VkResult result = armed_fault(s, CMD_CreateInstance);
  if (result == VK_SUCCESS) result = ((PFN_vkCreateInstance)resolve(NULL, "vkCreateInstance"))(info, allocator, made);
  if (result != VK_SUCCESS) {
    state_close(s);
    return result;
  }

  front *f = zeroed(sizeof *f);
  f->state = s;
  f->instance = *made;
  f->resolve_instance = resolve;
  f->api_version = info->pApplicationInfo ? info->pApplicationInfo->apiVersion : VK_API_VERSION_1_0;
  f->properties = (PFN_vkGetPhysicalDeviceProperties)resolve(*made, "vkGetPhysicalDeviceProperties");
  f->properties2 = (PFN_vkGetPhysicalDeviceProperties2)resolve(*made, "vkGetPhysicalDeviceProperties2");
  f->properties2_khr = (PFN_vkGetPhysicalDeviceProperties2)resolve(*made, "vkGetPhysicalDeviceProperties2KHR");
  for (int i = 0; i < SIM_COMMANDS; i++)
    if (wrappers[i].of_instance) f->next[i] = resolve(*made, sim_command_at(i).name);
  registry_add(&fronts, *made, f);
  sim_add(&s->live[KIND_Instance], 1);
  return VK_SUCCESS;
}

static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkDevice *made) {
  front *parent = registry_get(&fronts, physical);
  VkLayerDeviceLink *link = next_device_link(info);
  PFN_vkCreateDevice create = (PFN_vkCreateDevice)link->pfnNextGetInstanceProcAddr(parent->instance, "vkCreateDevice");
  VkResult result = armed_fault(parent->state, CMD_CreateDevice);
  if (result == VK_SUCCESS) result = create(physical, info, allocator, made);
  if (result != VK_SUCCESS) return result;

  VkPhysicalDeviceProperties properties;
  parent->properties(physical, &properties);
  front *f = zeroed(sizeof *f);
  f->state = parent->state;
  f->device = *made;
  f->resolve_device = link->pfnNextGetDeviceProcAddr;
  f->api_version = MIN(parent->api_version, properties.apiVersion);
  f->host_copy_extension = enables_extension(info, VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME);
  pthread_rwlock_init(&f->queues, NULL);
  for (int i = 0; i < SIM_COMMANDS; i++)
    if (!wrappers[i].of_instance) f->next[i] = f->resolve_device(*made, sim_command_at(i).name);
  registry_add(&fronts, *made, f);
  sim_add(&f->state->live[KIND_Device], 1);
  return VK_SUCCESS;
}

// A trap stands for the pointer, neither null nor usable, that some drivers give for a command that is not enabled.
#define TRAP(name) \
  static VkResult trap_##name(VkDevice device) { \
    front *f = registry_get(&fronts, device); \
    count(f->state, CMD_##name); \
    violation(f->state, "vk" #name " was called by a name that the device has not enabled"); \
    return VK_ERROR_UNKNOWN; \
  }
#define HOST_COPY_COMMANDS(X) \
  X(CopyMemoryToImage) X(CopyImageToMemory) X(CopyImageToImage) X(TransitionImageLayout) X(GetImageSubresourceLayout2)
#define TRAPS(name) TRAP(name) TRAP(name##EXT)
HOST_COPY_COMMANDS(TRAPS)

static const struct {
  int command;
  bool extension;
  VkResult (*function)(VkDevice);
} traps[] = {
#define TRAP_ROWS(name) {CMD_##name, false, trap_##name}, {CMD_##name##EXT, true, trap_##name##EXT},
    HOST_COPY_COMMANDS(TRAP_ROWS)};

static int command_named(const char *name, bool of_instance) {
  for (int i = 0; i < SIM_COMMANDS; i++)
    if (wrappers[i].of_instance == of_instance && !strcmp(name, sim_command_at(i).name)) return i;
  return -1;
}

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
  if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)GetDeviceProcAddr;
  front *f = registry_get(&fronts, device);
  int command = command_named(name, false);
  if (command < 0) return f->resolve_device(device, name);
  for (size_t i = 0; i < LENGTH(traps); i++) {
    bool enabled = traps[i].extension ? f->host_copy_extension : f->api_version >= VK_API_VERSION_1_4;
    if (traps[i].command != command || enabled) continue;
    if (f->state->profile.trap_disabled_names) return (PFN_vkVoidFunction)traps[i].function;
    if (!traps[i].extension) return NULL; // the real driver may be newer than the simulated one
  }
  return f->next[command] ? wrappers[command].function : NULL;
}

static PFN_vkVoidFunction GetInstanceProcAddr(VkInstance instance, const char *name) {
  if (!strcmp(name, "vkGetInstanceProcAddr")) return (PFN_vkVoidFunction)GetInstanceProcAddr;
  if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)GetDeviceProcAddr;
  int command = command_named(name, true);
  if (command == CMD_CreateInstance || command == CMD_CreateDevice) return wrappers[command].function;
  if (!instance) return NULL;
  PFN_vkVoidFunction next = ((front *)registry_get(&fronts, instance))->resolve_instance(instance, name);
  if (!next) return NULL;
  if (!strcmp(name, "vkGetPhysicalDeviceProperties2")) return (PFN_vkVoidFunction)GetPhysicalDeviceProperties2;
  if (!strcmp(name, "vkGetPhysicalDeviceProperties2KHR")) return (PFN_vkVoidFunction)GetPhysicalDeviceProperties2KHR;
  return command < 0 ? next : wrappers[command].function;
}

EXPORT VkResult simgpu_negotiate_front(VkNegotiateLayerInterface *n) {
  return negotiate(n, GetInstanceProcAddr, GetDeviceProcAddr);
}
