// Reads DDS files of BC1, BC3 and BC7.

#include "state.h"

// Memory that holds one file after another.
typedef struct {
    unsigned char *bytes;
    size_t capacity;
} FileBuffer;

typedef struct {
    Shape shape;
    const unsigned char *texels; // in the buffer
    size_t size;
} Dds;

VkResult baseline_read_dds(const char *path, FileBuffer *buffer, Dds *out);
