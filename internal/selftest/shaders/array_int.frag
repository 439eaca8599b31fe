#version 450
#extension GL_GOOGLE_include_directive : require
#define IMAGE isampler2DArray
#define BITS uvec4
#include "fetch.glsl"
