// The layer below validation: makes instances and devices, and hands out the hooks that play the GPU.
#include "sim.h"

#include <stdio.h>

static registry instances, devices;

sim_instance *instance_of(const void *handle) { return registry_get(&instances, handle); }
sim_device *device_of(const void *handle) { return registry_get(&devices, handle); }

static VkResult CreateInstance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                               VkInstance *made) {
  sim_state *s = state_open();
  if (!s) return VK_ERROR_INITIALIZATION_FAILED;
  VkLayerInstanceLink *link = next_instance_link(info);
  if (link->pNext) violation(s, "a layer lies below the simulated GPU: name it in VK_INSTANCE_LAYERS before Activate");
  PFN_vkGetInstanceProcAddr resolve = link->pfnNextGetInstanceProcAddr;
  VkResult result = ((PFN_vkCreateInstance)resolve(NULL, "vkCreateInstance"))(info, allocator, made);
  if (result != VK_SUCCESS) {
    state_close(s);
    return result;
  }

  sim_instance *in = zeroed(sizeof *in);
  *in = (sim_instance){.handle = *made, .state = s, .profile = &s->profile, .resolve = resolve};
#define LOAD_INSTANCE_CALL(name) in->name = (PFN_vk##name)resolve(*made, "vk" #name);
  INSTANCE_CALLS(LOAD_INSTANCE_CALL)
  registry_add(&instances, *made, in);
  return VK_SUCCESS;
}

static void DestroyInstance(VkInstance instance, const VkAllocationCallbacks *allocator) {
  sim_instance *in = registry_take(&instances, instance);
  in->DestroyInstance(instance, allocator);
  state_close(in->state);
  free(in);
}

static bool asks_for_missing_feature(const sim_profile *p, const VkDeviceCreateInfo *info) {
  const VkPhysicalDeviceHostImageCopyFeatures *ext = FIND(info, PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES);
  const VkPhysicalDeviceVulkan14Features *core = FIND(info, PHYSICAL_DEVICE_VULKAN_1_4_FEATURES);
  const VkPhysicalDevicePortabilitySubsetFeaturesKHR *subset =
      FIND(info, PHYSICAL_DEVICE_PORTABILITY_SUBSET_FEATURES_KHR);
  if (p->no_host_copy && ((ext && ext->hostImageCopy) || (core && core->hostImageCopy))) return true;
  return p->no_view_swizzle && subset && subset->imageViewFormatSwizzle;
}

// Creates the real device with its one queue. The loader drops the extensions that the driver lacks.
static VkResult create_real_device(PFN_vkCreateDevice create, VkPhysicalDevice physical, VkDeviceCreateInfo info,
                                   const VkAllocationCallbacks *allocator, VkDevice *made) {
  float priority = 1;
  VkDeviceQueueCreateInfo queue = {
      .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
  info.queueCreateInfoCount = 1;
  info.pQueueCreateInfos = &queue;
  unlinked subset = unlink_struct(&info, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PORTABILITY_SUBSET_FEATURES_KHR);
  VkResult result = create(physical, &info, allocator, made);
  relink(subset);
  return result;
}

static PFN_vkVoidFunction resolve_any_alias(sim_device *d, const char *core) {
  static const char *const suffixes[] = {"", "KHR", "EXT"};
  PFN_vkVoidFunction function = NULL;
  for (size_t i = 0; i < LENGTH(suffixes) && !function; i++) {
    char name[SIM_TEXT];
    snprintf(name, sizeof name, "%s%s", core, suffixes[i]);
    function = d->resolve(d->handle, name);
  }
  return function;
}

static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkDevice *made) {
  sim_instance *in = instance_of(physical);
  if (asks_for_missing_feature(in->profile, info)) return VK_ERROR_FEATURE_NOT_PRESENT;
  VkLayerDeviceLink *link = next_device_link(info);
  PFN_vkCreateDevice create = (PFN_vkCreateDevice)link->pfnNextGetInstanceProcAddr(in->handle, "vkCreateDevice");
  VkResult result = create_real_device(create, physical, *info, allocator, made);
  if (result != VK_SUCCESS) return result;

  sim_device *d = zeroed(sizeof *d);
  d->handle = *made;
  d->state = in->state;
  d->profile = in->profile;
  d->resolve = link->pfnNextGetDeviceProcAddr;
#define LOAD_DEVICE_CALL(name) d->name = (PFN_vk##name)resolve_any_alias(d, "vk" #name);
  DEVICE_CALLS(LOAD_DEVICE_CALL)
  memory_properties(physical, &d->memory);
  pthread_mutex_init(&d->lock, NULL);
  open_queues(d);
  registry_add(&devices, *made, d);
  return VK_SUCCESS;
}

static void DestroyDevice(VkDevice device, const VkAllocationCallbacks *allocator) {
  sim_device *d = registry_take(&devices, device);
  close_queues(d);
  d->DestroyDevice(device, allocator);
  table_free(&d->memories, free_memory_record);
  table_free(&d->images, free_image_record);
  table_free(&d->buffers, free);
  table_free(&d->command_buffers, free_command_buffer_record);
  pthread_mutex_destroy(&d->lock);
  free(d->signals);
  free(d->readbacks);
  free(d->stale);
  free(d);
}

// A hook replaces only a command that the driver has.
static PFN_vkVoidFunction hooked(const hook *const *lists, const char *name, PFN_vkVoidFunction next) {
  for (; next && *lists; lists++) {
    PFN_vkVoidFunction function = find_hook(*lists, name);
    if (function) return function;
  }
  return next;
}

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
  static const hook own[] = {HOOK(GetDeviceProcAddr), HOOK(DestroyDevice), {0}};
  static const hook *const lists[] = {
      own, memory_hooks, resource_hooks, recording_hooks, completion_hooks, queue_hooks, host_copy_hooks, NULL};
  return hooked(lists, name, device_of(device)->resolve(device, name));
}

static PFN_vkVoidFunction GetInstanceProcAddr(VkInstance instance, const char *name) {
  static const hook own[] = {HOOK(GetInstanceProcAddr), HOOK(CreateInstance),    HOOK(DestroyInstance),
                             HOOK(CreateDevice),        HOOK(GetDeviceProcAddr), {0}};
  static const hook *const lists[] = {property_hooks, format_hooks, NULL};
  PFN_vkVoidFunction function = find_hook(own, name);
  if (function || !instance) return function;
  return hooked(lists, name, instance_of(instance)->resolve(instance, name));
}

EXPORT VkResult simgpu_negotiate_back(VkNegotiateLayerInterface *n) {
  return negotiate(n, GetInstanceProcAddr, GetDeviceProcAddr);
}
