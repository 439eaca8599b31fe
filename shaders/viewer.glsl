// The body of the viewer's fragment shaders. Each adds a sampler of its own type, and defines fetch.

layout(location = 0) in vec2 position;
layout(location = 0) out vec4 colour;

layout(push_constant) uniform Draw {
    float level;
    float layer; // an array layer, counting cube faces, or the third coordinate of a 3D texture
    int taps;    // samples along each side of a pixel
    uint flags;
} draw;

const uint flipX = 1, flipY = 2, transposed = 4, premultiplied = 8, encoded = 16;

vec4 fetch(vec2 uv);

bool has(uint flag) { return (draw.flags & flag) != 0; }

// cubeDirection points at uv on the face that draw.layer names.
vec3 cubeDirection(vec2 uv) {
    vec2 p = uv * 2.0 - 1.0;
    switch (int(draw.layer) % 6) {
    case 0: return vec3(1.0, -p.y, -p.x);
    case 1: return vec3(-1.0, -p.y, p.x);
    case 2: return vec3(p.x, 1.0, p.y);
    case 3: return vec3(p.x, -1.0, -p.y);
    case 4: return vec3(p.x, -p.y, 1.0);
    }
    return vec3(-p.x, -p.y, -1.0);
}

vec3 decodeSRGB(vec3 c) {
    return mix(c / 12.92, pow((c + 0.055) / 1.055, vec3(2.4)), greaterThan(c, vec3(0.04045)));
}

// light returns the premultiplied linear colour at a point of the picture.
vec4 light(vec2 p) {
    p = mix(p, 1.0 - p, bvec2(has(flipX), has(flipY)));
    vec4 texel = clamp(fetch(has(transposed) ? p.yx : p), 0.0, 1.0);
    if (has(premultiplied) && texel.a > 0.0) texel.rgb /= texel.a;
    if (has(encoded)) texel.rgb = decodeSRGB(texel.rgb);
    return vec4(texel.rgb * texel.a, texel.a);
}

void main() {
    vec2 pixel = fwidth(position);
    vec4 sum = vec4(0.0);
    for (int y = 0; y < draw.taps; y++)
        for (int x = 0; x < draw.taps; x++)
            sum += light(position + pixel * ((vec2(x, y) + 0.5) / draw.taps - 0.5));
    sum /= draw.taps * draw.taps;

    ivec2 square = ivec2(gl_FragCoord.xy) / 8;
    float checker = ((square.x ^ square.y) & 1) == 0 ? 0.05 : 0.1;
    colour = vec4(sum.rgb + checker * (1.0 - sum.a), 1.0);
}
