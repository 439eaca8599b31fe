#version 450
#extension GL_GOOGLE_include_directive : require
#define IMAGE usampler3D
#define BITS uvec4
#include "fetch.glsl"
