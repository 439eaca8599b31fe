#version 450
#extension GL_GOOGLE_include_directive : require
#define IMAGE isampler3D
#define BITS uvec4
#include "fetch.glsl"
