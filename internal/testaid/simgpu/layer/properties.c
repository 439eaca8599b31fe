// What the simulated GPU says of itself: identity, limits, features, extensions, memory and queue families.
#include "sim.h"

#include <stdio.h>

#define REPLACE(field, value) ((field) = (value) ? (value) : (field))

// Makes a UUID differ whenever the number does.
static void stamp(uint8_t *uuid, uint32_t number) {
  for (int i = 0; i < 4; i++) uuid[i] ^= number >> 8 * i;
}

static void patch_core(const sim_profile *p, VkPhysicalDeviceProperties *out) {
  if (p->device_name[0]) memcpy(out->deviceName, p->device_name, sizeof out->deviceName);
  REPLACE(out->deviceType, p->device_type);
  REPLACE(out->vendorID, p->vendor_id);
  REPLACE(out->deviceID, p->device_id);
  REPLACE(out->driverVersion, p->driver_version);
  REPLACE(out->apiVersion, p->api_version);
  REPLACE(out->limits.maxMemoryAllocationCount, p->max_allocations);
  REPLACE(out->limits.bufferImageGranularity, p->granularity);
  REPLACE(out->limits.nonCoherentAtomSize, p->atom);
  REPLACE(out->limits.optimalBufferCopyOffsetAlignment, p->copy_offset_alignment);
  REPLACE(out->limits.optimalBufferCopyRowPitchAlignment, p->copy_pitch_alignment);
  stamp(out->pipelineCacheUUID, p->driver_version);
}

static void GetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties *out) {
  sim_instance *in = instance_of(physical);
  in->GetPhysicalDeviceProperties(physical, out);
  patch_core(in->profile, out);
}

static void patch_ids(const sim_profile *p, uint8_t *device, uint8_t *driver) {
  stamp(device, p->vendor_id << 16 ^ p->device_id);
  stamp(driver, p->driver_version);
}

static void patch_driver(const sim_profile *p, VkDriverId *id, char *name) {
  REPLACE(*id, p->driver_id);
  if (p->device_name[0]) snprintf(name, VK_MAX_DRIVER_NAME_SIZE, "simgpu");
}

static void patch_host_copy(const sim_profile *p, uint8_t *uuid, VkBool32 *identical_memory_types) {
  if (p->has_layout_uuid) memcpy(uuid, p->layout_uuid, VK_UUID_SIZE);
  if (p->type_count) *identical_memory_types = p->identical_memory_types;
}

static void answer_layouts(const sim_profile *p, const layout_query *q) {
  const sim_layout_list *list = q->source ? &p->src_layouts : &p->dst_layouts;
  *q->field = q->array;
  *q->count = q->array ? MIN(q->capacity, list->count) : list->count;
  for (uint32_t i = 0; q->array && i < *q->count; i++) q->array[i] = list->layouts[i];
}

static bool replaces(const sim_profile *p, const layout_query *q) {
  return q->source ? p->src_layouts.replaced : p->dst_layouts.replaced;
}

static void GetPhysicalDeviceProperties2(VkPhysicalDevice physical, VkPhysicalDeviceProperties2 *out) {
  sim_instance *in = instance_of(physical);
  const sim_profile *p = in->profile;
  layout_query queries[4];
  int n = find_layout_queries(out, queries);
  for (int i = 0; i < n; i++)
    if (replaces(p, &queries[i])) *queries[i].field = NULL;
  unlinked ours = unlink_struct(out, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PORTABILITY_SUBSET_PROPERTIES_KHR);
  in->GetPhysicalDeviceProperties2(physical, out);
  relink(ours);
  for (int i = 0; i < n; i++)
    if (replaces(p, &queries[i])) answer_layouts(p, &queries[i]);
  patch_core(p, &out->properties);

  VkPhysicalDeviceIDProperties *ids = FIND(out, PHYSICAL_DEVICE_ID_PROPERTIES);
  if (ids) patch_ids(p, ids->deviceUUID, ids->driverUUID);
  VkPhysicalDeviceVulkan11Properties *v11 = FIND(out, PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES);
  if (v11) patch_ids(p, v11->deviceUUID, v11->driverUUID);
  VkPhysicalDeviceDriverProperties *driver = FIND(out, PHYSICAL_DEVICE_DRIVER_PROPERTIES);
  if (driver) patch_driver(p, &driver->driverID, driver->driverName);
  VkPhysicalDeviceVulkan12Properties *v12 = FIND(out, PHYSICAL_DEVICE_VULKAN_1_2_PROPERTIES);
  if (v12) patch_driver(p, &v12->driverID, v12->driverName);
  VkPhysicalDeviceHostImageCopyProperties *ext = FIND(out, PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES);
  if (ext) patch_host_copy(p, ext->optimalTilingLayoutUUID, &ext->identicalMemoryTypeRequirements);
  VkPhysicalDeviceVulkan14Properties *v14 = FIND(out, PHYSICAL_DEVICE_VULKAN_1_4_PROPERTIES);
  if (v14) patch_host_copy(p, v14->optimalTilingLayoutUUID, &v14->identicalMemoryTypeRequirements);
  VkPhysicalDevicePortabilitySubsetPropertiesKHR *subset = FIND(out, PHYSICAL_DEVICE_PORTABILITY_SUBSET_PROPERTIES_KHR);
  if (subset && p->portability_subset) subset->minVertexInputBindingStrideAlignment = 4;
}

static void GetPhysicalDeviceFeatures2(VkPhysicalDevice physical, VkPhysicalDeviceFeatures2 *out) {
  sim_instance *in = instance_of(physical);
  const sim_profile *p = in->profile;
  unlinked ours = unlink_struct(out, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PORTABILITY_SUBSET_FEATURES_KHR);
  in->GetPhysicalDeviceFeatures2(physical, out);
  relink(ours);
  VkPhysicalDeviceHostImageCopyFeatures *ext = FIND(out, PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES);
  if (ext && p->no_host_copy) ext->hostImageCopy = VK_FALSE;
  VkPhysicalDeviceVulkan14Features *v14 = FIND(out, PHYSICAL_DEVICE_VULKAN_1_4_FEATURES);
  if (v14 && p->no_host_copy) v14->hostImageCopy = VK_FALSE;
  VkPhysicalDevicePortabilitySubsetFeaturesKHR *subset = FIND(out, PHYSICAL_DEVICE_PORTABILITY_SUBSET_FEATURES_KHR);
  if (subset && p->portability_subset)
    *subset = (VkPhysicalDevicePortabilitySubsetFeaturesKHR){
        .sType = subset->sType,
        .pNext = subset->pNext,
        .events = VK_TRUE,
        .imageViewFormatReinterpretation = VK_TRUE,
        .imageViewFormatSwizzle = !p->no_view_swizzle,
        .mutableComparisonSamplers = VK_TRUE,
        .separateStencilMaskRef = VK_TRUE,
    };
}

static VkResult EnumerateDeviceExtensionProperties(VkPhysicalDevice physical, const char *layer, uint32_t *count,
                                                   VkExtensionProperties *out) {
  sim_instance *in = instance_of(physical);
  if (layer && layer[0]) return in->EnumerateDeviceExtensionProperties(physical, layer, count, out);
  uint32_t real = 0, n = 0;
  VkResult result = in->EnumerateDeviceExtensionProperties(physical, NULL, &real, NULL);
  if (result != VK_SUCCESS) return result;
  VkExtensionProperties *all = zeroed((real + 2) * sizeof *all);
  result = in->EnumerateDeviceExtensionProperties(physical, NULL, &real, all);
  if (result == VK_SUCCESS) {
    for (uint32_t i = 0; i < real; i++)
      if (!in->profile->hide_extension || strcmp(all[i].extensionName, VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME))
        all[n++] = all[i];
    if (in->profile->portability_subset) all[n++] = (VkExtensionProperties){VK_KHR_PORTABILITY_SUBSET_EXTENSION_NAME, 1};
    if (in->profile->pvrtc) all[n++] = (VkExtensionProperties){VK_IMG_FORMAT_PVRTC_EXTENSION_NAME, 1};
    *count = out ? MIN(*count, n) : n;
    if (out) memcpy(out, all, *count * sizeof *out);
    if (*count < n) result = VK_INCOMPLETE;
  }
  free(all);
  return result;
}

void memory_properties(VkPhysicalDevice physical, VkPhysicalDeviceMemoryProperties *out) {
  sim_instance *in = instance_of(physical);
  const sim_profile *p = in->profile;
  if (!p->type_count) {
    in->GetPhysicalDeviceMemoryProperties(physical, out);
    return;
  }
  *out = (VkPhysicalDeviceMemoryProperties){.memoryTypeCount = p->type_count, .memoryHeapCount = p->heap_count};
  for (uint32_t i = 0; i < p->type_count; i++) out->memoryTypes[i] = (VkMemoryType){p->types[i].flags, p->types[i].heap};
  for (uint32_t i = 0; i < p->heap_count; i++) out->memoryHeaps[i] = (VkMemoryHeap){p->heaps[i].size, p->heaps[i].flags};
}

static void GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical, VkPhysicalDeviceMemoryProperties2 *out) {
  sim_instance *in = instance_of(physical);
  in->GetPhysicalDeviceMemoryProperties2(physical, out);
  memory_properties(physical, &out->memoryProperties);
  VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget = FIND(out, PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
  if (!budget || !in->profile->type_count) return;
  state_lock(in->state);
  for (int i = 0; i < SIM_HEAPS; i++) {
    budget->heapBudget[i] = in->profile->heaps[i].size;
    budget->heapUsage[i] = in->state->heaps[i].now;
  }
  sim_unlock(in->state);
}

// Family 0 is the driver's, with one queue. The profile's families follow it.
static VkQueueFamilyProperties family_properties(VkPhysicalDevice physical, uint32_t family) {
  sim_instance *in = instance_of(physical);
  VkQueueFamilyProperties out;
  uint32_t one = 1;
  in->GetPhysicalDeviceQueueFamilyProperties(physical, &one, &out);
  out.queueCount = 1;
  if (family == 0) return out;
  const sim_family *f = &in->profile->families[family - 1];
  return (VkQueueFamilyProperties){f->flags, f->count, out.timestampValidBits, {f->width, f->height, f->depth}};
}

static uint32_t families_to_report(VkPhysicalDevice physical, uint32_t *count, bool filling) {
  uint32_t total = 1 + instance_of(physical)->profile->family_count;
  *count = filling ? MIN(*count, total) : total;
  return filling ? *count : 0;
}

static void GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count,
                                                   VkQueueFamilyProperties *out) {
  for (uint32_t i = 0, n = families_to_report(physical, count, out); i < n; i++) out[i] = family_properties(physical, i);
}

static void GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t *count,
                                                    VkQueueFamilyProperties2 *out) {
  for (uint32_t i = 0, n = families_to_report(physical, count, out); i < n; i++) {
    uint32_t one = 1;
    instance_of(physical)->GetPhysicalDeviceQueueFamilyProperties2(physical, &one, &out[i]);
    out[i].queueFamilyProperties = family_properties(physical, i);
  }
}

const hook property_hooks[] = {
    HOOK(GetPhysicalDeviceProperties),
    HOOK(GetPhysicalDeviceProperties2),
    HOOK(GetPhysicalDeviceFeatures2),
    HOOK(EnumerateDeviceExtensionProperties),
    {"vkGetPhysicalDeviceMemoryProperties", (PFN_vkVoidFunction)memory_properties},
    HOOK(GetPhysicalDeviceMemoryProperties2),
    HOOK(GetPhysicalDeviceQueueFamilyProperties),
    HOOK(GetPhysicalDeviceQueueFamilyProperties2),
    {0},
};
