#version 450
#extension GL_GOOGLE_include_directive : require
#include "viewer.glsl"

layout(binding = 0) uniform sampler3D image;

vec4 fetch(vec2 uv) { return textureLod(image, vec3(uv, draw.layer), draw.level); }
