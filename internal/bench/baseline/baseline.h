// Plain C that moves one square RGBA8 texture, or a level of DDS files, as an engine would without this library.

#include <stdbool.h>
#include <stddef.h>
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

// A level of BC1, BC3 and BC7 files, which threads load together by BASELINE_POOLED_HOST or BASELINE_POOLED_RING.
// An unreadable file gives VK_ERROR_INITIALIZATION_FAILED, and one of another kind VK_ERROR_FORMAT_NOT_SUPPORTED.
typedef struct BaselineLevel BaselineLevel;

// The paths follow each other, and each ends in a zero. After a failure, *out still has to be closed.
VkResult baseline_level_open(BaselineDevice device, BaselineKind kind, const char *paths, uint32_t files,
                             uint32_t threads, BaselineLevel **out);
// Each thread calls this with its own number. The level is ready to sample when all have returned.
VkResult baseline_level_load(BaselineLevel *level, uint32_t thread);
// Destroys the images, and keeps their memory.
void baseline_level_unload(BaselineLevel *level);
// Reads all levels of a file's image, which must take just so many bytes.
VkResult baseline_level_read(BaselineLevel *level, uint32_t file, void *texels, size_t size, bool through_queue);
void baseline_level_close(BaselineLevel *level);
