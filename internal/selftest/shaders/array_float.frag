#version 450
#extension GL_GOOGLE_include_directive : require
#define IMAGE sampler2DArray
#define BITS floatBitsToUint
#include "fetch.glsl"
