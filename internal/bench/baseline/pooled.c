//go:build baseline

// What a good engine has: images in blocks of memory that it reuses, filled by host copy or through a ring in batches.
#include "state.h"

#include <pthread.h>

static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;

// replace makes a new image and view in the next slot. No block is larger than the slots that will be used.
static VkResult replace(Baseline *b, uint32_t slots) {
    uint32_t slot = b->newest = b->next;
    Image *image = &b->images[slot];
    b->next = (slot + 1) % b->capacity;
    if (image->handle) {
        b->DestroyImageView(b->device, image->view, NULL);
        b->DestroyImage(b->device, image->handle, NULL);
        image->view = VK_NULL_HANDLE, image->handle = VK_NULL_HANDLE;
    }
    VkMemoryRequirements needs;
    TRY(baseline_create_image(b, image, &b->shape, &needs));
    VkDeviceSize stride = (needs.size + needs.alignment - 1) / needs.alignment * needs.alignment;
    uint32_t per_block = stride < BLOCK_SIZE ? BLOCK_SIZE / stride : 1, first = slot / per_block * per_block;
    if (!b->images[first].memory) {
        needs.size = stride * (slots - first < per_block ? slots - first : per_block);
        TRY(baseline_allocate_local(b, needs, &b->images[first].memory));
    }
    return baseline_bind_and_view(b, image, b->images[first].memory, (slot - first) * stride);
}

VkResult baseline_await(Baseline *b, Batch *batch) {
    if (!batch->in_flight) return VK_SUCCESS;
    TRY(b->WaitForFences(b->device, 1, &batch->fence, VK_TRUE, UINT64_MAX));
    batch->in_flight = false;
    return b->ResetFences(b->device, 1, &batch->fence);
}

static void transition(Baseline *b, Batch *batch, bool before) {
    VkImageMemoryBarrier barriers[MOST_IN_BATCH];
    for (uint32_t i = 0; i < batch->count; i++)
        barriers[i] = (VkImageMemoryBarrier){
            VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, NULL,
            before ? 0 : VK_ACCESS_TRANSFER_WRITE_BIT, before ? VK_ACCESS_TRANSFER_WRITE_BIT : VK_ACCESS_SHADER_READ_BIT,
            before ? VK_IMAGE_LAYOUT_UNDEFINED : VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, before ? VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL : b->layout,
            VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, batch->images[i]->handle, whole,
        };
    b->CmdPipelineBarrier(batch->commands, before ? VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT : VK_PIPELINE_STAGE_TRANSFER_BIT,
                          before ? VK_PIPELINE_STAGE_TRANSFER_BIT : VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, 0, 0, NULL, 0, NULL, batch->count, barriers);
}

static size_t ring_offset(Baseline *b, uint32_t index) { return (b->filling * b->batch_size + index) * b->size; }

VkResult baseline_submit(Baseline *b) {
    Batch *batch = &b->batches[b->filling];
    if (!batch->count) return VK_SUCCESS;
    TRY(b->ResetCommandPool(b->device, batch->pool, 0));
    VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
    TRY(b->BeginCommandBuffer(batch->commands, &begin));
    transition(b, batch, true);
    for (uint32_t i = 0; i < batch->count; i++) {
        const Image *image = batch->images[i];
        VkBufferImageCopy regions[MOST_LEVELS];
        baseline_regions(&image->shape, batch->offsets[i], regions);
        b->CmdCopyBufferToImage(batch->commands, b->reused.handle, image->handle, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                image->shape.levels, regions);
    }
    transition(b, batch, false);
    TRY(b->EndCommandBuffer(batch->commands));
    VkSubmitInfo info = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &batch->commands};
    pthread_mutex_lock(&queue_lock);
    VkResult result = b->QueueSubmit(b->queue, 1, &info, batch->fence);
    pthread_mutex_unlock(&queue_lock);
    batch->in_flight = result == VK_SUCCESS, batch->count = 0, b->filling ^= 1;
    return result;
}

VkResult baseline_drain(Baseline *b) {
    TRY(baseline_submit(b));
    TRY(baseline_await(b, &b->batches[0]));
    return baseline_await(b, &b->batches[1]);
}

static VkResult upload_through_ring(Baseline *b, const void *texels, uint32_t slots) {
    Batch *batch = &b->batches[b->filling];
    TRY(baseline_await(b, batch)); // and with it the image that is about to be replaced
    TRY(replace(b, slots));
    size_t offset = ring_offset(b, batch->count);
    memcpy((char *)b->reused.mapped + offset, texels, b->size);
    batch->offsets[batch->count] = offset;
    batch->images[batch->count++] = &b->images[b->newest];
    return batch->count == b->batch_size ? baseline_submit(b) : VK_SUCCESS;
}

VkResult baseline_run_pooled(Baseline *b, const void *texels, uint32_t count) {
    uint32_t slots = count < b->capacity && !b->images->handle ? count : b->capacity;
    for (uint32_t i = 0; i < count; i++) {
        if (b->kind == BASELINE_POOLED_RING) {
            TRY(upload_through_ring(b, texels, slots));
            continue;
        }
        TRY(replace(b, slots));
        TRY(baseline_prepare_for_host(b, &b->images[b->newest]));
        TRY(baseline_write_on_host(b, &b->images[b->newest], texels));
    }
    return baseline_drain(b);
}
