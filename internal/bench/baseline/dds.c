//go:build baseline

#include "dds.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#ifndef O_BINARY
#define O_BINARY 0
#endif

// Places in the file, from Microsoft's DDS_HEADER and DDS_HEADER_DXT10.
enum { HEIGHT_AT = 12, WIDTH_AT = 16, LEVELS_AT = 28, FOUR_CC_AT = 84, DXGI_AT = 128 };
enum { HEADER_SIZE = 128, EXTENDED_HEADER_SIZE = 148 };
enum { DXGI_BC7_UNORM = 98, DXGI_BC7_SRGB = 99 };
enum { MOST_SIDE = 1 << (MOST_LEVELS - 1) };

static VkResult read_whole(int file, FileBuffer *buffer, size_t *size) {
    struct stat status;
    if (fstat(file, &status) != 0) return VK_ERROR_INITIALIZATION_FAILED;
    *size = status.st_size;
    if (*size > buffer->capacity) {
        free(buffer->bytes);
        buffer->bytes = malloc(*size);
        buffer->capacity = buffer->bytes ? *size : 0;
        if (!buffer->bytes) return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    for (size_t done = 0; done < *size;) {
        ssize_t got = read(file, buffer->bytes + done, *size - done);
        if (got <= 0) return VK_ERROR_INITIALIZATION_FAILED;
        done += got;
    }
    return VK_SUCCESS;
}

static uint32_t word(const unsigned char *at) { return at[0] | at[1] << 8 | at[2] << 16 | (uint32_t)at[3] << 24; }

// parse_format returns the size of the header, or 0 for a format that it does not know.
static size_t parse_format(const unsigned char *file, size_t size, Shape *shape) {
    shape->block_side = 4;
    shape->block_bytes = 16;
    if (memcmp(file + FOUR_CC_AT, "DXT1", 4) == 0) {
        shape->format = VK_FORMAT_BC1_RGBA_UNORM_BLOCK;
        shape->block_bytes = 8;
        return HEADER_SIZE;
    }
    if (memcmp(file + FOUR_CC_AT, "DXT5", 4) == 0) {
        shape->format = VK_FORMAT_BC3_UNORM_BLOCK;
        return HEADER_SIZE;
    }
    if (memcmp(file + FOUR_CC_AT, "DX10", 4) != 0 || size < EXTENDED_HEADER_SIZE) return 0;
    uint32_t dxgi = word(file + DXGI_AT);
    if (dxgi != DXGI_BC7_UNORM && dxgi != DXGI_BC7_SRGB) return 0;
    shape->format = dxgi == DXGI_BC7_SRGB ? VK_FORMAT_BC7_SRGB_BLOCK : VK_FORMAT_BC7_UNORM_BLOCK;
    return EXTENDED_HEADER_SIZE;
}

static VkResult parse(const unsigned char *file, size_t size, Dds *out) {
    if (size < HEADER_SIZE || memcmp(file, "DDS ", 4) != 0) return VK_ERROR_FORMAT_NOT_SUPPORTED;
    Shape shape = {.width = word(file + WIDTH_AT), .height = word(file + HEIGHT_AT), .levels = word(file + LEVELS_AT)};
    if (shape.levels == 0) shape.levels = 1;
    size_t header_size = parse_format(file, size, &shape);
    uint32_t longer = shape.width > shape.height ? shape.width : shape.height;
    bool sound_sides = shape.width > 0 && shape.height > 0 && longer <= MOST_SIDE;
    bool sound_levels = shape.levels <= MOST_LEVELS && longer >> (shape.levels - 1) > 0;
    if (!header_size || !sound_sides || !sound_levels) return VK_ERROR_FORMAT_NOT_SUPPORTED;

    VkBufferImageCopy regions[MOST_LEVELS];
    VkDeviceSize texel_bytes = baseline_regions(&shape, 0, regions);
    if (texel_bytes > size - header_size) return VK_ERROR_FORMAT_NOT_SUPPORTED;
    *out = (Dds){.shape = shape, .texels = file + header_size, .size = texel_bytes};
    return VK_SUCCESS;
}

VkResult baseline_read_dds(const char *path, FileBuffer *buffer, Dds *out) {
    int file = open(path, O_RDONLY | O_BINARY);
    if (file < 0) return VK_ERROR_INITIALIZATION_FAILED;
    size_t size;
    VkResult result = read_whole(file, buffer, &size);
    close(file);
    return result == VK_SUCCESS ? parse(buffer->bytes, size, out) : result;
}
