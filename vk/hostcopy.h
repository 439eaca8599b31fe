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

static inline int32_t vkhic_copy_region(uintptr_t fn, uintptr_t device, uint64_t image, uint8_t *texels,
		int32_t info_type, int32_t region_type, uint32_t flags, int32_t layout, vkhic_box box) {
	vkhic_region region = {region_type, 0, texels, box};
	vkhic_copy_info info = {info_type, 0, flags, image, layout, 1, &region};
	return ((int32_t (VKHIC_PTR *)(uintptr_t, const vkhic_copy_info *))fn)(device, &info);
}

#endif
