// Plain C that moves one square RGBA8 texture, as an engine would without this library.

#include <stdbool.h>
#include <stdint.h>

#define VK_NO_PROTOTYPES
#include <vulkan/vulkan_core.h>

typedef struct {
    void *get_instance_proc_addr;
    uintptr_t instance, physical_device, device, queue;
    uint32_t queue_family;
    bool ext_names;            // of the host image copy commands
    VkImageLayout host_layout; // one that the device copies into on the host
} BaselineDevice;

typedef enum {
    BASELINE_HOST_UPDATE,   // one vkCopyMemoryToImage
    BASELINE_STAGED_UPDATE, // a memcpy into a full-size buffer that stays mapped, a submit and a wait
    // The others make a new image and view, in place of the oldest once there are as many as the capacity.
    BASELINE_CLASSIC,     // memory and a staging buffer for each, a submit and a wait, as tutorials and libktx do
    BASELINE_POOLED_HOST, // sub-allocated memory, and a host copy
    BASELINE_POOLED_RING, // sub-allocated memory, and a staging ring that is submitted in batches
} BaselineKind;

typedef struct Baseline Baseline;

// After a failure, *out still has to be closed.
VkResult baseline_open(BaselineDevice device, BaselineKind kind, uint32_t side, uint32_t capacity, Baseline **out);
VkResult baseline_run(Baseline *b, const void *texels, uint32_t count);
// Reads the newest image.
VkResult baseline_read(Baseline *b, void *texels, bool through_queue);
void baseline_destroy_images(Baseline *b);
void baseline_close(Baseline *b);
