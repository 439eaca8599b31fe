//go:build baseline

#include "state.h"

static bool on_host(BaselineKind kind) { return kind == BASELINE_HOST_UPDATE || kind == BASELINE_POOLED_HOST; }

static VkResult allocate(Baseline *b, VkMemoryRequirements needs, VkMemoryPropertyFlags flags, VkDeviceMemory *out) {
    for (uint32_t i = 0; i < b->memory.memoryTypeCount; i++) {
        if ((needs.memoryTypeBits >> i & 1) && (b->memory.memoryTypes[i].propertyFlags & flags) == flags) {
            VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = needs.size, .memoryTypeIndex = i};
            return b->AllocateMemory(b->device, &info, NULL, out);
        }
    }
    return VK_ERROR_FEATURE_NOT_PRESENT;
}

VkResult baseline_allocate_local(Baseline *b, VkMemoryRequirements needs, VkDeviceMemory *out) {
    VkResult result = allocate(b, needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, out);
    return result == VK_ERROR_FEATURE_NOT_PRESENT ? allocate(b, needs, 0, out) : result;
}

static uint32_t level_side(uint32_t side, uint32_t level) { return side >> level ? side >> level : 1; }

VkDeviceSize baseline_regions(const Shape *shape, VkDeviceSize offset, VkBufferImageCopy regions[MOST_LEVELS]) {
    VkDeviceSize size = 0;
    for (uint32_t level = 0; level < shape->levels; level++) {
        uint32_t width = level_side(shape->width, level);
        uint32_t height = level_side(shape->height, level);
        regions[level] = (VkBufferImageCopy){
            .bufferOffset = offset + size,
            .imageSubresource = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .mipLevel = level, .layerCount = 1},
            .imageExtent = {.width = width, .height = height, .depth = 1},
        };
        VkDeviceSize columns = (width + shape->block_side - 1) / shape->block_side;
        VkDeviceSize rows = (height + shape->block_side - 1) / shape->block_side;
        size += columns * rows * shape->block_bytes;
    }
    return size;
}

VkResult baseline_create_image(Baseline *b, Image *image, const Shape *shape, VkMemoryRequirements *needs) {
    image->shape = *shape;
    VkImageCreateInfo info = {
        VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = VK_IMAGE_TYPE_2D, .format = shape->format,
        .extent = {shape->width, shape->height, 1}, .mipLevels = shape->levels, .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                 (on_host(b->kind) ? VK_IMAGE_USAGE_HOST_TRANSFER_BIT_EXT : 0),
    };
    TRY(b->CreateImage(b->device, &info, NULL, &image->handle));
    b->GetImageMemoryRequirements(b->device, image->handle, needs);
    return VK_SUCCESS;
}

VkResult baseline_bind_and_view(Baseline *b, Image *image, VkDeviceMemory memory, VkDeviceSize offset) {
    TRY(b->BindImageMemory(b->device, image->handle, memory, offset));
    VkImageViewCreateInfo view = {
        VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, .image = image->handle, .viewType = VK_IMAGE_VIEW_TYPE_2D,
        .format = image->shape.format, .subresourceRange = whole,
    };
    return b->CreateImageView(b->device, &view, NULL, &image->view);
}

VkResult baseline_prepare_for_host(Baseline *b, Image *image) {
    VkHostImageLayoutTransitionInfoEXT transition = {
        VK_STRUCTURE_TYPE_HOST_IMAGE_LAYOUT_TRANSITION_INFO_EXT, .image = image->handle, .newLayout = b->layout, .subresourceRange = whole,
    };
    return b->TransitionImageLayout(b->device, 1, &transition);
}

// create_image gives the image memory of its own.
static VkResult create_image(Baseline *b, Image *image) {
    VkMemoryRequirements needs;
    TRY(baseline_create_image(b, image, &b->shape, &needs));
    TRY(baseline_allocate_local(b, needs, &image->memory));
    return baseline_bind_and_view(b, image, image->memory, 0);
}

void baseline_destroy_image(Baseline *b, Image *image) {
    b->DestroyImageView(b->device, image->view, NULL);
    b->DestroyImage(b->device, image->handle, NULL);
    b->FreeMemory(b->device, image->memory, NULL);
    *image = (Image){0};
}

VkResult baseline_create_buffer(Baseline *b, Buffer *buffer, size_t size) {
    VkBufferCreateInfo info = {
        VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    };
    TRY(b->CreateBuffer(b->device, &info, NULL, &buffer->handle));
    VkMemoryRequirements needs;
    b->GetBufferMemoryRequirements(b->device, buffer->handle, &needs);
    TRY(allocate(b, needs, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT, &buffer->memory));
    TRY(b->BindBufferMemory(b->device, buffer->handle, buffer->memory, 0));
    return b->MapMemory(b->device, buffer->memory, 0, VK_WHOLE_SIZE, 0, &buffer->mapped);
}

static void destroy_buffer(Baseline *b, Buffer *buffer) {
    b->DestroyBuffer(b->device, buffer->handle, NULL);
    b->FreeMemory(b->device, buffer->memory, NULL);
}

// begin starts recording, and brings an image into a layout for a transfer.
static VkResult begin(Baseline *b, Image *image, VkImageLayout from, VkImageLayout to, VkAccessFlags access) {
    TRY(b->ResetCommandPool(b->device, b->batches->pool, 0));
    VkCommandBufferBeginInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
    TRY(b->BeginCommandBuffer(b->batches->commands, &info));
    VkImageMemoryBarrier barrier = {
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, NULL, 0, access, from, to, VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, image->handle, whole,
    };
    b->CmdPipelineBarrier(b->batches->commands, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
    return VK_SUCCESS;
}

// finish brings the image back for sampling, submits and waits.
static VkResult finish(Baseline *b, Image *image, VkImageLayout from, VkAccessFlags access) {
    VkImageMemoryBarrier barrier = {
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, NULL, access, VK_ACCESS_SHADER_READ_BIT, from, b->layout,
        VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, image->handle, whole,
    };
    b->CmdPipelineBarrier(b->batches->commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
    TRY(b->EndCommandBuffer(b->batches->commands));
    VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &b->batches->commands};
    TRY(b->QueueSubmit(b->queue, 1, &submit, b->batches->fence));
    TRY(b->WaitForFences(b->device, 1, &b->batches->fence, VK_TRUE, UINT64_MAX));
    return b->ResetFences(b->device, 1, &b->batches->fence);
}

static VkResult write_staged(Baseline *b, Image *image, Buffer *buffer, const void *texels) {
    memcpy(buffer->mapped, texels, b->size);
    TRY(begin(b, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_ACCESS_TRANSFER_WRITE_BIT));
    VkBufferImageCopy region = {.imageSubresource = first_level, .imageExtent = b->extent};
    b->CmdCopyBufferToImage(b->batches->commands, buffer->handle, image->handle, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
    return finish(b, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_ACCESS_TRANSFER_WRITE_BIT);
}

VkResult baseline_write_on_host(Baseline *b, Image *image, const void *texels) {
    VkMemoryToImageCopyEXT region = {
        VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT, .pHostPointer = texels, .imageSubresource = first_level, .imageExtent = b->extent,
    };
    VkCopyMemoryToImageInfoEXT info = {
        VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT, .dstImage = image->handle, .dstImageLayout = b->layout, .regionCount = 1, .pRegions = &region,
    };
    return b->CopyMemoryToImage(b->device, &info);
}

static VkResult upload_classic(Baseline *b, const void *texels) {
    b->newest = (b->newest + 1) % b->capacity;
    Image *image = &b->images[b->newest];
    if (image->handle) baseline_destroy_image(b, image);
    TRY(create_image(b, image));
    Buffer buffer = {0};
    VkResult result = baseline_create_buffer(b, &buffer, b->size);
    if (result == VK_SUCCESS) result = write_staged(b, image, &buffer, texels);
    destroy_buffer(b, &buffer);
    return result;
}

VkResult baseline_run(Baseline *b, const void *texels, uint32_t count) {
    if (b->kind == BASELINE_POOLED_HOST || b->kind == BASELINE_POOLED_RING) return baseline_run_pooled(b, texels, count);
    for (uint32_t i = 0; i < count; i++) {
        switch (b->kind) {
        case BASELINE_HOST_UPDATE:
            TRY(baseline_write_on_host(b, b->images, texels));
            break;
        case BASELINE_STAGED_UPDATE:
            TRY(write_staged(b, b->images, &b->reused, texels));
            break;
        default:
            TRY(upload_classic(b, texels));
        }
    }
    return VK_SUCCESS;
}

static VkResult read_through(Baseline *b, Image *image, Buffer *buffer, void *texels) {
    VkBufferImageCopy regions[MOST_LEVELS];
    size_t size = baseline_regions(&image->shape, 0, regions);
    TRY(baseline_create_buffer(b, buffer, size));
    TRY(begin(b, image, b->layout, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, VK_ACCESS_TRANSFER_READ_BIT));
    b->CmdCopyImageToBuffer(b->batches->commands, image->handle, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, buffer->handle,
                            image->shape.levels, regions);
    VkMemoryBarrier visible = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_HOST_READ_BIT};
    b->CmdPipelineBarrier(b->batches->commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &visible, 0, NULL, 0, NULL);
    TRY(finish(b, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, 0));
    memcpy(texels, buffer->mapped, size);
    return VK_SUCCESS;
}

static VkResult read_on_host(Baseline *b, Image *image, char *texels) {
    VkBufferImageCopy levels[MOST_LEVELS];
    baseline_regions(&image->shape, 0, levels);
    for (uint32_t i = 0; i < image->shape.levels; i++) {
        VkImageToMemoryCopyEXT region = {
            .sType = VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY_EXT,
            .pHostPointer = texels + levels[i].bufferOffset,
            .imageSubresource = levels[i].imageSubresource,
            .imageExtent = levels[i].imageExtent,
        };
        VkCopyImageToMemoryInfoEXT info = {
            .sType = VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO_EXT,
            .srcImage = image->handle,
            .srcImageLayout = b->layout,
            .regionCount = 1,
            .pRegions = &region,
        };
        TRY(b->CopyImageToMemory(b->device, &info));
    }
    return VK_SUCCESS;
}

VkResult baseline_read_image(Baseline *b, Image *image, void *texels, bool through_queue) {
    if (!through_queue) return read_on_host(b, image, texels);
    Buffer buffer = {0};
    VkResult result = read_through(b, image, &buffer, texels);
    destroy_buffer(b, &buffer);
    return result;
}

VkResult baseline_read(Baseline *b, void *texels, bool through_queue) {
    return baseline_read_image(b, &b->images[b->newest], texels, through_queue);
}

static void load_commands(Baseline *b, BaselineDevice d) {
    PFN_vkGetInstanceProcAddr from_instance = (PFN_vkGetInstanceProcAddr)d.get_instance_proc_addr;
    PFN_vkGetDeviceProcAddr from_device = (PFN_vkGetDeviceProcAddr)from_instance((VkInstance)d.instance, "vkGetDeviceProcAddr");
#define LOAD(name) b->name = (PFN_vk##name)from_device(b->device, "vk" #name);
    COMMANDS(LOAD)
    b->CopyMemoryToImage = (PFN_vkCopyMemoryToImageEXT)from_device(b->device, d.ext_names ? "vkCopyMemoryToImageEXT" : "vkCopyMemoryToImage");
    b->CopyImageToMemory = (PFN_vkCopyImageToMemoryEXT)from_device(b->device, d.ext_names ? "vkCopyImageToMemoryEXT" : "vkCopyImageToMemory");
    b->TransitionImageLayout =
        (PFN_vkTransitionImageLayoutEXT)from_device(b->device, d.ext_names ? "vkTransitionImageLayoutEXT" : "vkTransitionImageLayout");
    PFN_vkGetPhysicalDeviceMemoryProperties get_memory =
        (PFN_vkGetPhysicalDeviceMemoryProperties)from_instance((VkInstance)d.instance, "vkGetPhysicalDeviceMemoryProperties");
    get_memory((VkPhysicalDevice)d.physical_device, &b->memory);
}

VkResult baseline_start(BaselineDevice d, BaselineKind kind, uint32_t capacity, Baseline **out) {
    Baseline *b = *out = calloc(1, sizeof *b + capacity * sizeof(Image));
    if (!b) return VK_ERROR_OUT_OF_HOST_MEMORY;
    b->device = (VkDevice)d.device;
    b->queue = (VkQueue)d.queue;
    b->kind = kind;
    b->layout = on_host(kind) ? d.host_layout : VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;
    b->capacity = capacity;
    load_commands(b, d);

    for (Batch *batch = b->batches; batch < b->batches + 2; batch++) {
        VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = d.queue_family};
        TRY(b->CreateCommandPool(b->device, &pool, NULL, &batch->pool));
        VkCommandBufferAllocateInfo commands = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = batch->pool, .commandBufferCount = 1};
        TRY(b->AllocateCommandBuffers(b->device, &commands, &batch->commands));
        VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
        TRY(b->CreateFence(b->device, &fence, NULL, &batch->fence));
    }
    return VK_SUCCESS;
}

VkResult baseline_open(BaselineDevice d, BaselineKind kind, uint32_t side, uint32_t capacity, Baseline **out) {
    TRY(baseline_start(d, kind, capacity, out));
    Baseline *b = *out;
    b->shape = (Shape){
        .format = VK_FORMAT_R8G8B8A8_UNORM, .width = side, .height = side, .levels = 1,
        .block_side = 1, .block_bytes = 4,
    };
    b->extent = (VkExtent3D){side, side, 1};
    b->size = (size_t)4 * side * side;
    switch (kind) {
    case BASELINE_STAGED_UPDATE:
        TRY(create_image(b, b->images));
        return baseline_create_buffer(b, &b->reused, b->size);
    case BASELINE_HOST_UPDATE:
        TRY(create_image(b, b->images));
        return baseline_prepare_for_host(b, b->images);
    case BASELINE_POOLED_RING:
        for (b->batch_size = MOST_IN_BATCH; b->batch_size > 1 && 2 * b->batch_size * b->size > RING_SIZE;) b->batch_size /= 2;
        return baseline_create_buffer(b, &b->reused, 2 * b->batch_size * b->size);
    default:
        return VK_SUCCESS;
    }
}

void baseline_destroy_images(Baseline *b) {
    // Backwards, since a block goes with its first image.
    for (uint32_t i = b->capacity; i-- > 0;) baseline_destroy_image(b, &b->images[i]);
    b->next = 0;
}

void baseline_close(Baseline *b) {
    if (!b) return;
    baseline_destroy_images(b);
    destroy_buffer(b, &b->reused);
    for (Batch *batch = b->batches; batch < b->batches + 2; batch++) {
        b->DestroyFence(b->device, batch->fence, NULL);
        b->DestroyCommandPool(b->device, batch->pool, NULL);
    }
    free(b);
}
