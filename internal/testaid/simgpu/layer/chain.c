// What both layers need in order to stand in the loader's chain and to read pNext chains.
#include "sim.h"

#include <stdio.h>

// An instance and its physical devices begin with the same pointer, as do a device and its queues and command buffers.
static void *dispatch_key(const void *handle) { return *(void *const *)handle; }

void registry_add(registry *r, const void *handle, void *record) {
  for (size_t i = 0; i < LENGTH(r->slots); i++) {
    void *vacant = NULL;
    if (__atomic_compare_exchange_n(&r->slots[i].record, &vacant, record, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {
      __atomic_store_n(&r->slots[i].key, dispatch_key(handle), __ATOMIC_RELEASE);
      return;
    }
  }
  fputs("simgpu: too many live instances and devices\n", stderr);
  abort();
}

static size_t slot_of(registry *r, const void *handle) {
  void *key = dispatch_key(handle);
  for (size_t i = 0; i < LENGTH(r->slots); i++)
    if (__atomic_load_n(&r->slots[i].key, __ATOMIC_ACQUIRE) == key) return i;
  fputs("simgpu: a call on a destroyed or unknown instance or device\n", stderr);
  abort();
}

void *registry_get(registry *r, const void *handle) {
  return __atomic_load_n(&r->slots[slot_of(r, handle)].record, __ATOMIC_ACQUIRE);
}

void *registry_take(registry *r, const void *handle) {
  size_t i = slot_of(r, handle);
  __atomic_store_n(&r->slots[i].key, NULL, __ATOMIC_SEQ_CST);
  return __atomic_exchange_n(&r->slots[i].record, NULL, __ATOMIC_SEQ_CST);
}

void *find_struct(const void *chain, VkStructureType type) {
  for (VkBaseOutStructure *s = (VkBaseOutStructure *)chain; s; s = s->pNext)
    if (s->sType == type) return s;
  return NULL;
}

unlinked unlink_struct(void *head, VkStructureType type) {
  VkBaseOutStructure *before = head;
  while (before->pNext && before->pNext->sType != type) before = before->pNext;
  unlinked u = {before, before->pNext};
  if (u.taken) before->pNext = u.taken->pNext;
  return u;
}

void relink(unlinked u) {
  if (u.taken) u.before->pNext = u.taken;
}

// Returns this layer's link, and moves the chain on for the layer below.
VkLayerInstanceLink *next_instance_link(const VkInstanceCreateInfo *info) {
  VkLayerInstanceCreateInfo *loader = FIND(info->pNext, LOADER_INSTANCE_CREATE_INFO);
  while (loader->function != VK_LAYER_LINK_INFO) loader = FIND(loader->pNext, LOADER_INSTANCE_CREATE_INFO);
  VkLayerInstanceLink *link = loader->u.pLayerInfo;
  loader->u.pLayerInfo = link->pNext;
  return link;
}

VkLayerDeviceLink *next_device_link(const VkDeviceCreateInfo *info) {
  VkLayerDeviceCreateInfo *loader = FIND(info->pNext, LOADER_DEVICE_CREATE_INFO);
  while (loader->function != VK_LAYER_LINK_INFO) loader = FIND(loader->pNext, LOADER_DEVICE_CREATE_INFO);
  VkLayerDeviceLink *link = loader->u.pLayerInfo;
  loader->u.pLayerInfo = link->pNext;
  return link;
}

// Reports whether name is core, or its KHR or EXT alias.
bool names_command(const char *name, const char *core) {
  size_t length = strlen(core);
  if (strncmp(name, core, length)) return false;
  return !name[length] || !strcmp(name + length, "KHR") || !strcmp(name + length, "EXT");
}

PFN_vkVoidFunction find_hook(const hook *hooks, const char *name) {
  while (hooks->name && !names_command(name, hooks->name)) hooks++;
  return hooks->function;
}

bool enables_extension(const VkDeviceCreateInfo *info, const char *name) {
  for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
    if (!strcmp(info->ppEnabledExtensionNames[i], name)) return true;
  return false;
}

VkResult negotiate(VkNegotiateLayerInterface *n, PFN_vkGetInstanceProcAddr instance, PFN_vkGetDeviceProcAddr device) {
  if (n->loaderLayerInterfaceVersion < 2) return VK_ERROR_INITIALIZATION_FAILED;
  n->loaderLayerInterfaceVersion = 2;
  n->pfnGetInstanceProcAddr = instance;
  n->pfnGetDeviceProcAddr = device;
  n->pfnGetPhysicalDeviceProcAddr = NULL;
  return VK_SUCCESS;
}

static layout_query query_of(uint32_t *count, VkImageLayout **field, bool source) {
  return (layout_query){.count = count, .capacity = *count, .field = field, .array = *field, .source = source};
}

int find_layout_queries(VkPhysicalDeviceProperties2 *properties, layout_query found[4]) {
  int n = 0;
  VkPhysicalDeviceHostImageCopyProperties *ext = FIND(properties, PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES);
  if (ext) {
    found[n++] = query_of(&ext->copySrcLayoutCount, &ext->pCopySrcLayouts, true);
    found[n++] = query_of(&ext->copyDstLayoutCount, &ext->pCopyDstLayouts, false);
  }
  VkPhysicalDeviceVulkan14Properties *core = FIND(properties, PHYSICAL_DEVICE_VULKAN_1_4_PROPERTIES);
  if (core) {
    found[n++] = query_of(&core->copySrcLayoutCount, &core->pCopySrcLayouts, true);
    found[n++] = query_of(&core->copyDstLayoutCount, &core->pCopyDstLayouts, false);
  }
  return n;
}
