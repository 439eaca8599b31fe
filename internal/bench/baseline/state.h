// What the C files share.

#include "baseline.h"

#include <stdlib.h>
#include <string.h>

#define TRY(call) \
    do { \
        VkResult result_ = (call); \
        if (result_ != VK_SUCCESS) return result_; \
    } while (0)

#define COMMANDS(X) \
    X(CreateImage) X(DestroyImage) X(GetImageMemoryRequirements) X(BindImageMemory) X(CreateImageView) X(DestroyImageView) \
    X(CreateBuffer) X(DestroyBuffer) X(GetBufferMemoryRequirements) X(BindBufferMemory) \
    X(AllocateMemory) X(FreeMemory) X(MapMemory) \
    X(CreateCommandPool) X(DestroyCommandPool) X(ResetCommandPool) X(AllocateCommandBuffers) \
    X(BeginCommandBuffer) X(EndCommandBuffer) X(CmdPipelineBarrier) X(CmdCopyBufferToImage) X(CmdCopyImageToBuffer) \
    X(CreateFence) X(DestroyFence) X(ResetFences) X(WaitForFences) X(QueueSubmit)

enum { RING_SIZE = 32 << 20 }; // as the Uploader's
enum { BLOCK_SIZE = 64 << 20 };
enum { MOST_LEVELS = 16 };

// A 2D texture with one layer, whose texels are packed level after level.
typedef struct {
    VkFormat format;
    uint32_t width, height, levels;
    uint32_t block_side, block_bytes;
} Shape;

typedef struct {
    Shape shape;
    VkImage handle;
    VkDeviceMemory memory; // its own, or the block that starts with it
    VkImageView view;
} Image;

typedef struct {
    VkBuffer handle;
    VkDeviceMemory memory;
    void *mapped;
} Buffer;

enum { MOST_IN_BATCH = 16 };

// A ring has two batches, so that the queue drains one while the other fills.
typedef struct {
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkFence fence;
    bool in_flight;
    uint32_t count;
    const Image *images[MOST_IN_BATCH];
    VkDeviceSize offsets[MOST_IN_BATCH]; // in the ring
} Batch;

struct Baseline {
#define DECLARE(name) PFN_vk##name name;
    COMMANDS(DECLARE)
    PFN_vkCopyMemoryToImageEXT CopyMemoryToImage;
    PFN_vkCopyImageToMemoryEXT CopyImageToMemory;
    PFN_vkTransitionImageLayoutEXT TransitionImageLayout;

    VkDevice device;
    VkQueue queue;
    VkPhysicalDeviceMemoryProperties memory;
    Batch batches[2];
    uint32_t filling, batch_size;

    BaselineKind kind;
    Shape shape;
    VkExtent3D extent;
    size_t size;
    VkImageLayout layout; // that the images rest in
    Buffer reused;
    uint32_t capacity, next, newest;
    Image images[];
};

static const VkImageSubresourceRange whole = {VK_IMAGE_ASPECT_COLOR_BIT, 0, VK_REMAINING_MIP_LEVELS, 0, 1};
static const VkImageSubresourceLayers first_level = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

// Fills in one region for each level, from an offset on, and returns the bytes of all of them.
VkDeviceSize baseline_regions(const Shape *shape, VkDeviceSize offset, VkBufferImageCopy regions[MOST_LEVELS]);

// Makes what every kind needs. After a failure, *out still has to be closed.
VkResult baseline_start(BaselineDevice device, BaselineKind kind, uint32_t capacity, Baseline **out);
VkResult baseline_create_buffer(Baseline *b, Buffer *buffer, size_t size);
VkResult baseline_create_image(Baseline *b, Image *image, const Shape *shape, VkMemoryRequirements *needs);
void baseline_destroy_image(Baseline *b, Image *image);
VkResult baseline_read_image(Baseline *b, Image *image, void *texels, bool through_queue);
VkResult baseline_allocate_local(Baseline *b, VkMemoryRequirements needs, VkDeviceMemory *out);
VkResult baseline_bind_and_view(Baseline *b, Image *image, VkDeviceMemory memory, VkDeviceSize offset);
VkResult baseline_prepare_for_host(Baseline *b, Image *image);
VkResult baseline_write_on_host(Baseline *b, Image *image, const void *texels);
VkResult baseline_await(Baseline *b, Batch *batch);
VkResult baseline_submit(Baseline *b);
// Submits the batch that is filling, and waits for both.
VkResult baseline_drain(Baseline *b);
VkResult baseline_run_pooled(Baseline *b, const void *texels, uint32_t count);
