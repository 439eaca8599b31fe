// What the simulated GPU says of formats and of images that might be made.
#include "sim.h"

const sim_aspect *find_aspect(const sim_profile *p, VkFormat format, VkImageAspectFlags aspects) {
  for (const sim_aspect *a = p->aspects; a < p->aspects + p->aspect_count; a++)
    if (a->format == (uint32_t)format && (a->aspect & aspects)) return a;
  return NULL;
}

// Returns the format in which the real driver keeps an image. BC1 has the block of PVRTC1 with 4 bits.
VkFormat stored_format(const sim_profile *p, VkFormat format) {
  if (p->pvrtc && format == VK_FORMAT_PVRTC1_4BPP_UNORM_BLOCK_IMG) return VK_FORMAT_BC1_RGBA_UNORM_BLOCK;
  if (p->pvrtc && format == VK_FORMAT_PVRTC1_4BPP_SRGB_BLOCK_IMG) return VK_FORMAT_BC1_RGBA_SRGB_BLOCK;
  return format;
}

static VkFormatFeatureFlags2 removed_features(const sim_profile *p, VkFormat format) {
  VkFormatFeatureFlags2 removed = p->no_host_copy ? VK_FORMAT_FEATURE_2_HOST_IMAGE_TRANSFER_BIT : 0;
  for (const sim_format_rule *r = p->format_rules; r < p->format_rules + p->format_rule_count; r++)
    if (r->format == VK_FORMAT_UNDEFINED || r->format == (uint32_t)format) removed |= r->removed;
  return removed;
}

#define STRIP(properties, removed) \
  ((properties)->linearTilingFeatures &= ~(removed), (properties)->optimalTilingFeatures &= ~(removed), \
   (properties)->bufferFeatures &= ~(removed))

static void GetPhysicalDeviceFormatProperties(VkPhysicalDevice physical, VkFormat format, VkFormatProperties *out) {
  sim_instance *in = instance_of(physical);
  in->GetPhysicalDeviceFormatProperties(physical, stored_format(in->profile, format), out);
  VkFormatFeatureFlags2 removed = removed_features(in->profile, format);
  STRIP(out, removed);
}

static void GetPhysicalDeviceFormatProperties2(VkPhysicalDevice physical, VkFormat format, VkFormatProperties2 *out) {
  sim_instance *in = instance_of(physical);
  in->GetPhysicalDeviceFormatProperties2(physical, stored_format(in->profile, format), out);
  VkFormatFeatureFlags2 removed = removed_features(in->profile, format);
  STRIP(&out->formatProperties, removed);
  VkFormatProperties3 *wide = FIND(out, FORMAT_PROPERTIES_3);
  if (wide) STRIP(wide, removed);
}

static bool needs_removed_feature(const sim_profile *p, VkFormat format, VkImageUsageFlags usage) {
  static const struct {
    VkImageUsageFlags usage;
    VkFormatFeatureFlags2 feature;
  } needs[] = {
      {VK_IMAGE_USAGE_TRANSFER_SRC_BIT, VK_FORMAT_FEATURE_TRANSFER_SRC_BIT},
      {VK_IMAGE_USAGE_TRANSFER_DST_BIT, VK_FORMAT_FEATURE_TRANSFER_DST_BIT},
      {VK_IMAGE_USAGE_SAMPLED_BIT, VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT},
      {VK_IMAGE_USAGE_STORAGE_BIT, VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT},
      {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT},
      {VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT},
      {VK_IMAGE_USAGE_HOST_TRANSFER_BIT, 1ull << 46}, // the header's name for this feature is not a constant in C
  };
  VkFormatFeatureFlags2 removed = removed_features(p, format);
  for (size_t i = 0; i < LENGTH(needs); i++)
    if ((usage & needs[i].usage) && (removed & needs[i].feature)) return true;
  return removed == UINT64_MAX;
}

static VkResult refuse(VkImageFormatProperties *out) {
  *out = (VkImageFormatProperties){0};
  return VK_ERROR_FORMAT_NOT_SUPPORTED;
}

static VkResult GetPhysicalDeviceImageFormatProperties(VkPhysicalDevice physical, VkFormat format, VkImageType type,
                                                       VkImageTiling tiling, VkImageUsageFlags usage,
                                                       VkImageCreateFlags flags, VkImageFormatProperties *out) {
  sim_instance *in = instance_of(physical);
  if (needs_removed_feature(in->profile, format, usage)) return refuse(out);
  format = stored_format(in->profile, format);
  return in->GetPhysicalDeviceImageFormatProperties(physical, format, type, tiling, usage, flags, out);
}

static bool matches(const sim_profile *p, const sim_access_rule *r, const VkPhysicalDeviceImageFormatInfo2 *image) {
  if (r->format && r->format != (uint32_t)image->format) return false;
  if (r->usage && !(r->usage & image->usage)) return false;
  if (r->linear && image->tiling != VK_IMAGE_TILING_LINEAR) return false;
  if (!r->compressed) return true;
  const sim_aspect *a = find_aspect(p, image->format, VK_IMAGE_ASPECT_COLOR_BIT);
  return a && a->compressed;
}

static VkResult GetPhysicalDeviceImageFormatProperties2(VkPhysicalDevice physical,
                                                        const VkPhysicalDeviceImageFormatInfo2 *image,
                                                        VkImageFormatProperties2 *out) {
  sim_instance *in = instance_of(physical);
  const sim_profile *p = in->profile;
  if (needs_removed_feature(p, image->format, image->usage)) return refuse(&out->imageFormatProperties);
  VkPhysicalDeviceImageFormatInfo2 real = *image;
  real.format = stored_format(p, image->format);
  VkResult result = in->GetPhysicalDeviceImageFormatProperties2(physical, &real, out);
  VkHostImageCopyDevicePerformanceQuery *query = FIND(out, HOST_IMAGE_COPY_DEVICE_PERFORMANCE_QUERY);
  if (result != VK_SUCCESS || !query) return result;
  for (const sim_access_rule *r = p->access_rules; r < p->access_rules + p->access_rule_count; r++)
    if (matches(p, r, image)) {
      query->optimalDeviceAccess = r->optimal;
      query->identicalMemoryLayout = r->identical;
      break;
    }
  return VK_SUCCESS;
}

const hook format_hooks[] = {
    HOOK(GetPhysicalDeviceFormatProperties),
    HOOK(GetPhysicalDeviceFormatProperties2),
    HOOK(GetPhysicalDeviceImageFormatProperties),
    HOOK(GetPhysicalDeviceImageFormatProperties2),
    {0},
};
