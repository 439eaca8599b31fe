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

typedef struct {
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
    VkImage images[MOST_IN_BATCH];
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
    VkExtent3D extent;
    size_t size;
    VkImageLayout layout; // that the images rest in
    Buffer reused;
    uint32_t capacity, next, newest;
    Image images[];
};

static const VkImageSubresourceRange whole = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
static const VkImageSubresourceLayers first_level = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

VkResult baseline_create_image(Baseline *b, Image *image, VkMemoryRequirements *needs);
VkResult baseline_allocate_local(Baseline *b, VkMemoryRequirements needs, VkDeviceMemory *out);
VkResult baseline_bind_and_view(Baseline *b, Image *image, VkDeviceMemory memory, VkDeviceSize offset);
VkResult baseline_prepare_for_host(Baseline *b, Image *image);
VkResult baseline_write_on_host(Baseline *b, Image *image, const void *texels);
VkResult baseline_run_pooled(Baseline *b, const void *texels, uint32_t count);
