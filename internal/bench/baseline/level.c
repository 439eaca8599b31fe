//go:build baseline

// A good engine's level loader. Each thread reads one file after another into its own buffer, and uploads it as
// pooled.c does. The threads share the list of files and the blocks of memory.
#include "dds.h"

#include <pthread.h>
#include <stdatomic.h>

enum { MOST_BLOCKS = 16 };
enum { HALF_RING = RING_SIZE / 2, RING_ALIGNMENT = 64 };

typedef struct {
    Baseline *b; // the thread's ring and batches
    FileBuffer buffer;
    VkDeviceSize filled; // of the half of the ring that is filling
} Loader;

typedef struct {
    char *path;
    Image image;
} File;

struct BaselineLevel {
    Loader *loaders;
    File *files;
    uint32_t loader_count, file_count;
    atomic_uint next_file;

    pthread_mutex_t memory_lock;
    VkDeviceMemory blocks[MOST_BLOCKS];
    uint32_t block; // that is filling
    VkDeviceSize block_used;
};

static VkDeviceSize round_up(VkDeviceSize size, VkDeviceSize unit) { return (size + unit - 1) / unit * unit; }

// take_memory only moves forward, since a level's images all go at once. They differ in nothing that could change the
// memory type.
static VkResult take_memory(BaselineLevel *level, Baseline *b, VkMemoryRequirements needs, VkDeviceMemory *memory,
                            VkDeviceSize *offset) {
    *offset = round_up(level->block_used, needs.alignment);
    if (*offset + needs.size > BLOCK_SIZE) {
        level->block++;
        *offset = 0;
    }
    if (level->block >= MOST_BLOCKS || needs.size > BLOCK_SIZE) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    level->block_used = *offset + needs.size;
    if (!level->blocks[level->block]) {
        needs.size = BLOCK_SIZE;
        TRY(baseline_allocate_local(b, needs, &level->blocks[level->block]));
    }
    *memory = level->blocks[level->block];
    return VK_SUCCESS;
}

static VkResult create_pooled(BaselineLevel *level, Baseline *b, Image *image, const Shape *shape) {
    VkMemoryRequirements needs;
    TRY(baseline_create_image(b, image, shape, &needs));
    VkDeviceMemory memory;
    VkDeviceSize offset;
    pthread_mutex_lock(&level->memory_lock);
    VkResult result = take_memory(level, b, needs, &memory, &offset);
    pthread_mutex_unlock(&level->memory_lock);
    return result == VK_SUCCESS ? baseline_bind_and_view(b, image, memory, offset) : result;
}

static VkResult copy_on_host(Baseline *b, Image *image, const Dds *dds) {
    VkBufferImageCopy levels[MOST_LEVELS];
    baseline_regions(&dds->shape, 0, levels);
    VkMemoryToImageCopyEXT regions[MOST_LEVELS];
    for (uint32_t i = 0; i < dds->shape.levels; i++) {
        regions[i] = (VkMemoryToImageCopyEXT){
            .sType = VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT,
            .pHostPointer = dds->texels + levels[i].bufferOffset,
            .imageSubresource = levels[i].imageSubresource,
            .imageExtent = levels[i].imageExtent,
        };
    }
    VkCopyMemoryToImageInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT,
        .dstImage = image->handle,
        .dstImageLayout = b->layout,
        .regionCount = dds->shape.levels,
        .pRegions = regions,
    };
    TRY(baseline_prepare_for_host(b, image));
    return b->CopyMemoryToImage(b->device, &info);
}

static VkResult copy_through_ring(Loader *loader, Image *image, const Dds *dds) {
    Baseline *b = loader->b;
    if (dds->size > HALF_RING) return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (b->batches[b->filling].count == MOST_IN_BATCH || loader->filled + dds->size > HALF_RING) {
        TRY(baseline_submit(b));
        loader->filled = 0;
    }
    Batch *batch = &b->batches[b->filling];
    TRY(baseline_await(b, batch));
    VkDeviceSize offset = (VkDeviceSize)b->filling * HALF_RING + loader->filled;
    memcpy((char *)b->reused.mapped + offset, dds->texels, dds->size);
    loader->filled += round_up(dds->size, RING_ALIGNMENT);
    batch->images[batch->count] = image;
    batch->offsets[batch->count] = offset;
    batch->count++;
    return VK_SUCCESS;
}

static VkResult load_file(BaselineLevel *level, Loader *loader, File *file) {
    Dds dds;
    TRY(baseline_read_dds(file->path, &loader->buffer, &dds));
    TRY(create_pooled(level, loader->b, &file->image, &dds.shape));
    if (loader->b->kind == BASELINE_POOLED_HOST) return copy_on_host(loader->b, &file->image, &dds);
    return copy_through_ring(loader, &file->image, &dds);
}

VkResult baseline_level_load(BaselineLevel *level, uint32_t thread) {
    Loader *loader = &level->loaders[thread];
    VkResult result = VK_SUCCESS;
    while (result == VK_SUCCESS) {
        uint32_t next = atomic_fetch_add(&level->next_file, 1);
        if (next >= level->file_count) break;
        result = load_file(level, loader, &level->files[next]);
    }
    // After a failure too, so that no image is destroyed under the queue.
    VkResult drained = baseline_drain(loader->b);
    loader->filled = 0;
    return result == VK_SUCCESS ? drained : result;
}

VkResult baseline_level_open(BaselineDevice device, BaselineKind kind, const char *paths, uint32_t files,
                             uint32_t threads, BaselineLevel **out) {
    BaselineLevel *level = calloc(1, sizeof *level);
    *out = level;
    if (!level) return VK_ERROR_OUT_OF_HOST_MEMORY;
    level->memory_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    level->loaders = calloc(threads, sizeof(Loader));
    level->files = calloc(files, sizeof(File));
    if (!level->loaders || !level->files) return VK_ERROR_OUT_OF_HOST_MEMORY;
    level->loader_count = threads;
    level->file_count = files;

    for (uint32_t i = 0; i < files; i++) {
        level->files[i].path = strdup(paths);
        if (!level->files[i].path) return VK_ERROR_OUT_OF_HOST_MEMORY;
        paths += strlen(paths) + 1;
    }
    for (Loader *loader = level->loaders; loader < level->loaders + threads; loader++) {
        TRY(baseline_start(device, kind, 0, &loader->b));
        if (kind == BASELINE_POOLED_RING) TRY(baseline_create_buffer(loader->b, &loader->b->reused, RING_SIZE));
    }
    return VK_SUCCESS;
}

void baseline_level_unload(BaselineLevel *level) {
    for (uint32_t i = 0; i < level->file_count; i++) {
        if (level->files[i].image.handle) baseline_destroy_image(level->loaders->b, &level->files[i].image);
    }
    level->block = 0;
    level->block_used = 0;
    atomic_store(&level->next_file, 0);
}

VkResult baseline_level_read(BaselineLevel *level, uint32_t file, void *texels, size_t size, bool through_queue) {
    Image *image = &level->files[file].image;
    VkBufferImageCopy regions[MOST_LEVELS];
    if (!image->handle || baseline_regions(&image->shape, 0, regions) != size) return VK_ERROR_INITIALIZATION_FAILED;
    return baseline_read_image(level->loaders->b, image, texels, through_queue);
}

void baseline_level_close(BaselineLevel *level) {
    if (!level) return;
    baseline_level_unload(level);
    for (uint32_t i = 0; i < MOST_BLOCKS && level->blocks[i]; i++) {
        Baseline *b = level->loaders->b;
        b->FreeMemory(b->device, level->blocks[i], NULL);
    }
    for (uint32_t i = 0; i < level->loader_count; i++) {
        baseline_close(level->loaders[i].b);
        free(level->loaders[i].buffer.bytes);
    }
    for (uint32_t i = 0; i < level->file_count; i++) free(level->files[i].path);
    free(level->loaders);
    free(level->files);
    free(level);
}
