// Google's Draco behind a C interface.

#include <draco/compression/decode.h>
#include <draco/compression/encode.h>

#include <cstdint>

extern "C" {

draco::Mesh *draco_mesh_new(const float *positions, size_t vertices, const uint32_t *corners, size_t triangles) {
    auto *mesh = new draco::Mesh;
    mesh->set_num_points(vertices);
    draco::GeometryAttribute layout;
    layout.Init(draco::GeometryAttribute::POSITION, nullptr, 3, draco::DT_FLOAT32, false, 12, 0);
    mesh->attribute(mesh->AddAttribute(layout, true, vertices))->buffer()->Write(0, positions, 12 * vertices);
    for (const uint32_t *at = corners; at < corners + 3 * triangles; at += 3) {
        mesh->AddFace({draco::PointIndex(at[0]), draco::PointIndex(at[1]), draco::PointIndex(at[2])});
    }
    return mesh;
}

void draco_mesh_free(draco::Mesh *mesh) { delete mesh; }

// Returns the size written to `out`, or 0 on failure.
size_t draco_encode(const draco::Mesh *mesh, int bits, int level, char *out, size_t capacity) {
    draco::Encoder encoder;
    encoder.SetAttributeQuantization(draco::GeometryAttribute::POSITION, bits);
    encoder.SetSpeedOptions(10 - level, 10 - level);
    draco::EncoderBuffer buffer;
    if (!encoder.EncodeMeshToBuffer(*mesh, &buffer).ok() || buffer.size() > capacity) return 0;
    std::copy_n(buffer.data(), buffer.size(), out);
    return buffer.size();
}

// Returns the number of triangles, or 0 on failure.
size_t draco_decode(const char *bytes, size_t size) {
    draco::DecoderBuffer buffer;
    buffer.Init(bytes, size);
    auto mesh = draco::Decoder().DecodeMeshFromBuffer(&buffer);
    return mesh.ok() ? mesh.value()->num_faces() : 0;
}
}
