#version 450
#extension GL_GOOGLE_include_directive : require
#define IMAGE sampler3D
#define BITS floatBitsToUint
#include "fetch.glsl"
