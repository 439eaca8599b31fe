#version 450
#extension GL_GOOGLE_include_directive : require
#include "viewer.glsl"

layout(binding = 0) uniform samplerCubeArray image;

vec4 fetch(vec2 uv) { return textureLod(image, vec4(cubeDirection(uv), int(draw.layer) / 6), draw.level); }
