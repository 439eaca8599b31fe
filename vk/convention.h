// The calling convention of Vulkan functions, where it is not the platform's default.
#ifndef VKHIC_CONVENTION_H
#define VKHIC_CONVENTION_H

#include <stdint.h>

#if defined(_WIN32)
#define VKHIC_PTR __stdcall
#elif defined(__ANDROID__) && defined(__arm__)
#define VKHIC_PTR __attribute__((pcs("aapcs-vfp")))
#else
#define VKHIC_PTR
#endif

#endif
