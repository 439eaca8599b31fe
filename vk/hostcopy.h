// A host copy of one region, with its structs built on the C stack. The two directions share one layout, which the
// ABI test checks.
#ifndef VKHIC_HOSTCOPY_H
#define VKHIC_HOSTCOPY_H

#include "convention.h"

typedef struct {
	uint32_t memoryRowLength, memoryImageHeight;
	uint32_t aspectMask, mipLevel, baseArrayLayer, layerCount;
	int32_t x, y, z;
	uint32_t width, height, depth;
} vkhic_box;

typedef struct {
	int32_t sType;
	const void *pNext;
	uint8_t *pHostPointer;
	vkhic_box box;
} vkhic_region;

typedef struct {
	int32_t sType;
	const void *pNext;
	uint32_t flags;
	uint64_t image;
	int32_t layout;
	uint32_t regionCount;
	const vkhic_region *pRegions;
} vkhic_copy_info;

// The box comes as scalars, since cgo would copy a struct twice on its way here.
static inline int32_t vkhic_copy_region(uintptr_t fn, uintptr_t device, uint64_t image, uint8_t *texels,
		int32_t info_type, int32_t region_type, uint32_t flags, int32_t layout, uint32_t row_length, uint32_t image_height,
		uint32_t aspect, uint32_t level, uint32_t layer, uint32_t layers, int32_t x, int32_t y, int32_t z,
		uint32_t width, uint32_t height, uint32_t depth) {
	vkhic_region region = {region_type, 0, texels, {row_length, image_height, aspect, level, layer, layers, x, y, z, width, height, depth}};
	vkhic_copy_info info = {info_type, 0, flags, image, layout, 1, &region};
	return ((int32_t (VKHIC_PTR *)(uintptr_t, const vkhic_copy_info *))fn)(device, &info);
}

#endif
