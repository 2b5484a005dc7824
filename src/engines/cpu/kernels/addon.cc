// The Node-API face of the kernels. It checks every size, so a wrong argument is an exception and not a crash.
#include <napi.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include "beam.h"
#include "contraction.h"
#include "frames.h"
#include "images.h"
#include "leeway.h"
#include "operators.h"
#include "taps.h"
#include "transport.h"

namespace shortarc {
namespace {

// The best comes first.
std::vector<const Loops*> usableLoops() {
  std::vector<const Loops*> usable;
#ifdef __x86_64__
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) usable.push_back(&kAvx512Loops);
  if (avx2) usable.push_back(&kAvx2Loops);
#endif
  usable.push_back(&kBaselineLoops);
  return usable;
}

int positive(const Napi::Object& object, const char* name) {
  const int count = object.Get(name).ToNumber();
  if (count < 1) throw std::invalid_argument(std::string(name) + " must be positive");
  return count;
}

Machine machineOf(const Napi::Value& value) {
  const auto object = value.As<Napi::Object>();
  const Napi::Value wanted = object.Get("instructionSet");
  for (const Loops* loops : usableLoops()) {
    if (wanted.IsUndefined() || wanted.ToString().Utf8Value() == loops->name) return {*loops, positive(object, "threads")};
  }
  throw std::invalid_argument("this processor lacks that instruction set");
}

float* floats(const Napi::Value& value, size_t length, const char* name) {
  if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != napi_float32_array ||
      value.As<Napi::TypedArray>().ElementLength() != length) {
    throw std::invalid_argument(std::string(name) + " must be a Float32Array of " + std::to_string(length));
  }
  return value.As<Napi::Float32Array>().Data();
}

float* optionalFloats(const Napi::Object& object, const char* name, size_t length) {
  const Napi::Value value = object.Get(name);
  return value.IsUndefined() ? nullptr : floats(value, length, name);
}

Napi::Int32Array integers(const Napi::Object& object, const char* name) {
  const Napi::Value value = object.Get(name);
  if (!value.IsTypedArray() || value.As<Napi::TypedArray>().TypedArrayType() != napi_int32_array)
    throw std::invalid_argument(std::string(name) + " must be an Int32Array");
  return value.As<Napi::Int32Array>();
}

Geometry geometryOf(const Napi::Value& value) {
  const auto o = value.As<Napi::Object>();
  const auto number = [&](const char* name) { return o.Get(name).ToNumber().FloatValue(); };
  const auto flag = [&](const char* name) { return o.Get(name).ToBoolean().Value(); };
  const auto perView = [&](const char* name) { return floats(o.Get(name), (positive(o, "views") + 15) / 16 * 16, name); };
  Geometry g{positive(o, "nx"), positive(o, "ny"), positive(o, "nz"), positive(o, "views"), positive(o, "columns"),
             positive(o, "rows"), positive(o, "segmentSlabs"), flag("parallel"), flag("cone"), flag("arc"),
             {number("voxelXMm"), number("voxelYMm"), number("voxelZMm")}, {number("centreXMm"), number("centreYMm")}, number("columnPitchMm"), number("rowPitchMm"),
             nullptr, perView("sines"), perView("cosines"), perView("toAxisMm"), perView("toDetectorMm"),
             perView("firstColumnMm"), perView("firstRowMm"), perView("heightMm")};
  if (!g.cone && g.rows != g.nz) throw std::invalid_argument("parallel and fan beams need one row per slice");
  if (kBlockSlabs % g.segmentSlabs) throw std::invalid_argument("segmentSlabs must divide a block");
  const size_t rays = size_t(g.views) * g.columns;
  g.rays = reinterpret_cast<const Ray*>(floats(o.Get("rays"), rays * sizeof(Ray) / sizeof(float), "rays"));
  for (const Ray* ray = g.rays; ray < g.rays + rays; ray++) {
    if (!(ray->endSlab <= (ray->axis ? g.ny : g.nx))) throw std::invalid_argument("a ray leaves the grid");
  }
  return g;
}

float* voxels(const Napi::Value& value, const Geometry& g) {
  return floats(value, size_t(g.nx) * g.ny * g.nz, "a volume");
}
float* samples(const Napi::Value& value, const Geometry& g) {
  return floats(value, size_t(g.views) * g.columns * g.rows, "a sinogram");
}
float numberIn(const Napi::Object& object, const char* name, float otherwise) {
  const Napi::Value value = object.Get(name);
  return value.IsUndefined() ? otherwise : value.ToNumber().FloatValue();
}

Response responseOf(const Napi::Object& object, int columns) {
  const int length = positive(object, "length");
  if (length < columns || length < 2 || (length & (length - 1))) throw std::invalid_argument("bad filter length");
  return {floats(object.Get("response"), length, "response"), length};
}

// Arguments: machine, geometry, input, output.
void applyProject(const Napi::CallbackInfo& info) {
  const Geometry g = geometryOf(info[1]);
  project(machineOf(info[0]), g, voxels(info[2], g), samples(info[3], g));
}

// Arguments: machine, geometry, input, output.
void applyAdjoint(const Napi::CallbackInfo& info) {
  const Geometry g = geometryOf(info[1]);
  adjoint(machineOf(info[0]), g, samples(info[2], g), voxels(info[3], g));
}

// Arguments: machine, geometry, the KernelDescent of ../addon.ts, output.
Napi::Value applyDescend(const Napi::CallbackInfo& info) {
  const Geometry g = geometryOf(info[1]);
  const auto o = info[2].As<Napi::Object>();
  const Blend start{voxels(o.Get("first"), g), voxels(o.Get("second"), g), numberIn(o, "firstWeight", 1),
                    numberIn(o, "secondWeight", 0)};
  const Descent descent{samples(o.Get("measured"), g), responseOf(o, g.columns),
                        optionalFloats(o, "shares", size_t(g.views) * g.columns),
                        optionalFloats(o, "mask", size_t(g.views) * g.columns * g.rows),
                        optionalFloats(o, "leeway", size_t(g.nx) * g.ny * g.nz),
                        numberIn(o, "step", 1), numberIn(o, "floor", -INFINITY)};
  return Napi::Number::New(info.Env(), descend(machineOf(info[0]), g, start, descent, voxels(info[3], g)));
}

// Arguments: machine, geometry, input, output.
void applyBackproject(const Napi::CallbackInfo& info) {
  const Geometry g = geometryOf(info[1]);
  backproject(machineOf(info[0]), g, samples(info[2], g), voxels(info[3], g));
}

// Arguments: machine, geometry, the KernelFiltering of ../addon.ts, output.
void applyFilterAndBackproject(const Napi::CallbackInfo& info) {
  const Geometry g = geometryOf(info[1]);
  const auto o = info[2].As<Napi::Object>();
  const Filtering filtering{floats(o.Get("perRay"), size_t(g.views) * g.columns, "perRay"),
                            responseOf(o, g.columns),
                            optionalFloats(o, "mask", size_t(g.nx) * g.ny), o.Get("adds").ToBoolean()};
  backproject(machineOf(info[0]), g, samples(o.Get("sinogram"), g), voxels(info[3], g), &filtering);
}

// Arguments: machine, { views, columns, rows, length, response }, input, output.
void applyFilter(const Napi::CallbackInfo& info) {
  const auto o = info[1].As<Napi::Object>();
  const int views = positive(o, "views"), columns = positive(o, "columns"), rows = positive(o, "rows");
  const size_t count = size_t(views) * columns * rows;
  filter(machineOf(info[0]), floats(info[2], count, "input"), floats(info[3], count, "output"), views, columns,
         rows, responseOf(o, columns));
}

// Arguments: machine, the KernelSmoothing of ../addon.ts, input, output.
void applySmooth(const Napi::CallbackInfo& info) {
  const auto o = info[1].As<Napi::Object>();
  const int ny = positive(o, "ny"), nx = positive(o, "nx"), nz = positive(o, "nz");
  const size_t count = size_t(ny) * nx * nz;
  smooth(machineOf(info[0]), {floats(info[2], count, "input"), floats(info[3], count, "output"), ny, nx, nz, numberIn(o, "scaleY", 1),
                              numberIn(o, "scaleX", 1), numberIn(o, "scaleZ", 0), numberIn(o, "step", 1), numberIn(o, "bound", 1)});
}

// Arguments: machine, { pixels, slices, least, mostUsual }, input, output.
void applyLeeway(const Napi::CallbackInfo& info) {
  const auto o = info[1].As<Napi::Object>();
  const int pixels = positive(o, "pixels"), slices = positive(o, "slices");
  const size_t count = size_t(pixels) * slices;
  findLeeway(machineOf(info[0]), floats(info[2], count, "input"), pixels, slices, numberIn(o, "least", 0),
             numberIn(o, "mostUsual", INFINITY), floats(info[3], count, "output"));
}

// Arguments: machine, the KernelTaps of ../addon.ts, input, output.
void applyAddTaps(const Napi::CallbackInfo& info) {
  const auto o = info[1].As<Napi::Object>();
  const auto starts = integers(o, "starts"), indices = integers(o, "indices");
  const size_t total = indices.ElementLength();
  const Taps taps{positive(o, "outer"), positive(o, "length"), int(starts.ElementLength()) - 1, positive(o, "inner"),
                  starts.Data(), indices.Data(), floats(o.Get("weights"), total, "weights")};
  if (taps.count < 1 || !std::all_of(taps.starts, taps.starts + taps.count + 1, [&](size_t tap) { return tap <= total; }) ||
      !std::all_of(taps.indices, taps.indices + total, [&](int index) { return index >= 0 && index < taps.length; }))
    throw std::invalid_argument("a tap leaves its array");
  const size_t across = size_t(taps.outer) * taps.inner;
  addTaps(machineOf(info[0]), taps, floats(info[2], across * taps.length, "input"), floats(info[3], across * taps.count, "output"));
}

// An array of which a kernel reads or writes the first `length` floats.
float* floatsFrom(const Napi::Value& value, size_t length, const char* name) {
  const size_t held = value.IsTypedArray() ? value.As<Napi::TypedArray>().ElementLength() : 0;
  return floats(value, std::max(held, length), name);
}

const float* optionalFrom(const Napi::Value& value, size_t length, const char* name) {
  return value.IsUndefined() ? nullptr : floatsFrom(value, length, name);
}

// Arguments: machine, the sizes and strides in the order of Contraction, a, b, out, leak, and perhaps plus, bias and gate.
void applyContract(const Napi::CallbackInfo& info) {
  const auto sizes = info[1].As<Napi::Array>();
  int n[13];
  for (uint32_t k = 0; k < 13; k++) {
    if ((n[k] = sizes.Get(k).ToNumber()) < (k < 5)) throw std::invalid_argument("a size or stride is too small");
  }
  Contraction c{nullptr, nullptr, nullptr, nullptr, nullptr, nullptr, n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9], n[10], n[11], n[12],
                info[5].ToNumber().FloatValue()};
  if (c.columns % kMaxLanes) throw std::invalid_argument("columns must be a multiple of 16");
  c.a = floatsFrom(info[2], c.aLength(), "a"), c.b = floatsFrom(info[3], c.bLength(), "b");
  c.out = floatsFrom(info[4], c.outLength(), "out");
  c.plus = optionalFrom(info[6], c.outLength(), "plus"), c.bias = optionalFrom(info[7], c.columns, "bias");
  c.gate = optionalFrom(info[8], c.outLength(), "gate");
  contract(machineOf(info[0]), c);
}

// From the KernelTiled of ../addon.ts.
Tiled tiledOf(const Napi::Value& value) {
  const auto o = value.As<Napi::Object>();
  Tiled c{nullptr, nullptr, nullptr, nullptr, nullptr, positive(o, "height"), positive(o, "width"), positive(o, "from"), positive(o, "to"),
          o.Get("leak").ToNumber().FloatValue()};
  if (c.height % kTileSide || c.width % kTileSide) throw std::invalid_argument("height and width must be multiples of 4");
  if (c.from % kMaxLanes || c.to % kMaxLanes) throw std::invalid_argument("channels must be multiples of 16");
  const size_t length = c.height * c.row(c.to) - 2 * c.to;
  c.input = floatsFrom(o.Get("input"), (c.height + size_t(2)) * c.row(c.from), "input"), c.out = floatsFrom(o.Get("out"), length, "out");
  c.plus = optionalFrom(o.Get("plus"), length, "plus"), c.gate = optionalFrom(o.Get("gate"), length, "gate");
  c.bias = optionalFrom(o.Get("bias"), c.to, "bias");
  return c;
}

// Arguments: machine, convolution, and its kernel or the sum of that kernel's gradients.
template <auto Apply> void applyTiled(const Napi::CallbackInfo& info) {
  const Tiled c = tiledOf(info[1]);
  Apply(machineOf(info[0]), c, floats(info[2], 9 * size_t(c.from) * c.to, "kernel"));
}

// From the KernelFrames of ../addon.ts.
Frames framesOf(const Napi::Value& value, size_t channels) {
  const auto o = value.As<Napi::Object>();
  const auto route = integers(o, "route");
  Frames f{nullptr, size_t(positive(o, "stride")), o.Get("firstSlice").ToNumber(), positive(o, "count"), route.Data(),
           int(route.ElementLength() / 2), positive(o, "slices")};
  if (f.firstSlice < 0 || f.count > f.slices - f.firstSlice) throw std::invalid_argument("a frame lies outside the volume");
  size_t places = 0;
  for (int k = 0; k < f.pixels; k++) {
    if (unsigned(f.route[2 * k]) >= unsigned(f.pixels)) throw std::invalid_argument("the route leaves the volume");
    places = std::max(places, size_t(unsigned(f.route[2 * k + 1])) + 1);
  }
  f.values = floatsFrom(o.Get("values"), (f.count - 1) * f.stride + places * channels, "frames");
  return f;
}

// Arguments: machine, two [weight, volume] for each channel, frames.
void applyToFrames(const Napi::CallbackInfo& info) {
  const auto given = info[1].As<Napi::Array>();
  const Frames frames = framesOf(info[2], given.Length() / 2);
  std::vector<Term> terms;
  for (uint32_t k = 0; k < given.Length(); k++) {
    const auto term = given.Get(k).As<Napi::Array>();
    terms.push_back({floats(term.Get(1u), size_t(frames.pixels) * frames.slices, "a volume"), term.Get(0u).ToNumber()});
  }
  toFrames(machineOf(info[0]), terms, frames);
}

// Arguments: machine, frames, volume.
void applyFromFrames(const Napi::CallbackInfo& info) {
  const Frames frames = framesOf(info[1], 1);
  fromFrames(machineOf(info[0]), frames, floats(info[2], size_t(frames.pixels) * frames.slices, "a volume"));
}

// Arguments: an array. Gives the floats before its first whole cache line.
Napi::Value floatsToAlign(const Napi::CallbackInfo& info) {
  return Napi::Number::New(info.Env(), -reinterpret_cast<uintptr_t>(floatsFrom(info[0], 0, "values")) % 64 / sizeof(float));
}

Image imageOf(const Napi::Value& value) {
  const auto o = value.As<Napi::Object>();
  const int columns = positive(o, "columns"), rows = positive(o, "rows");
  Image image{floats(o.Get("values"), size_t(columns) * rows, "an image"), nullptr, columns, rows};
  const Napi::Value marks = o.Get("unmeasured");
  if (marks.IsUndefined()) return image;
  if (!marks.IsTypedArray() || marks.As<Napi::TypedArray>().TypedArrayType() != napi_uint8_array ||
      marks.As<Napi::TypedArray>().ElementLength() != size_t(columns) * rows) {
    throw std::invalid_argument("unmeasured must be a Uint8Array of the image's size");
  }
  image.unmeasured = marks.As<Napi::Uint8Array>().Data();
  return image;
}

// Arguments: machine, homography, from, to.
Napi::Value applyWarp(const Napi::CallbackInfo& info) {
  const size_t count = warp(machineOf(info[0]), floats(info[1], 9, "a homography"), imageOf(info[2]), imageOf(info[3]));
  return Napi::Number::New(info.Env(), count);
}

// Arguments: homography, from, to.
void applyWarpTransposed(const Napi::CallbackInfo& info) {
  warpTransposed(floats(info[0], 9, "a homography"), imageOf(info[1]), imageOf(info[2]));
}

// Arguments: machine, values.
void applyNegativeLog(const Napi::CallbackInfo& info) {
  const size_t count = info[1].IsTypedArray() ? info[1].As<Napi::TypedArray>().ElementLength() : 0;
  negativeLog(machineOf(info[0]), floats(info[1], count, "values"), count);
}

Body bodyOf(const Napi::Value& value) {
  const auto o = value.As<Napi::Object>();
  Body body{nullptr, {positive(o, "nx"), positive(o, "ny"), positive(o, "nz")}, {}, {}, numberIn(o, "beyondMm", 0)};
  body.density = floats(o.Get("density"), size_t(body.size[0]) * body.size[1] * body.size[2], "density");
  std::copy_n(floats(o.Get("voxelMm"), 3, "voxelMm"), 3, body.voxelMm);
  std::copy_n(floats(o.Get("cornerMm"), 3, "cornerMm"), 3, body.cornerMm);
  return body;
}

Views viewsOf(const Napi::Value& value) {
  const auto o = value.As<Napi::Object>();
  const int count = positive(o, "count");
  return {floats(o.Get("vectors"), size_t(count) * kViewFloats, "vectors"), count, positive(o, "columns"), positive(o, "rows")};
}

// Arguments: machine, body, views, output.
void applyTracePaths(const Napi::CallbackInfo& info) {
  const Views views = viewsOf(info[2]);
  tracePaths(machineOf(info[0]), bodyOf(info[1]), views, floats(info[3], size_t(views.count) * views.rows * views.columns, "paths"));
}

// Arguments: machine, body, views, the KernelInteractions and the KernelTransport of ../addon.ts, output.
void applyTransport(const Napi::CallbackInfo& info) {
  const Views views = viewsOf(info[2]);
  const auto w = info[3].As<Napi::Object>(), o = info[4].As<Napi::Object>();
  const int energies = positive(w, "energies"), angles = positive(w, "angles"), grids = positive(o, "gridCount");
  if (angles < 2) throw std::invalid_argument("angles must be at least 2");
  const auto table = [&](const char* name, size_t width = 1) { return floats(w.Get(name), energies * width, name); };
  const Interactions water{energies, angles, numberIn(w, "firstKev", 0), numberIn(w, "stepKev", 1), table("perMm"),
                           table("comptonShare"), table("rayleighShare"), table("response"), table("comptonNorm"),
                           table("comptonCosines", angles), table("rayleighCosines", angles)};
  const size_t bins = size_t(views.rows) * views.columns;
  const Transport job{floats(o.Get("photons"), bins * energies, "photons"), floats(o.Get("energyChance"), energies, "energyChance"),
                      floats(o.Get("grids"), size_t(2) * grids, "grids"), grids, positive(o, "historiesPerBin"),
                      o.Get("seed").ToNumber().Uint32Value()};
  transport(machineOf(info[0]), bodyOf(info[1]), views, water, job, floats(info[5], bins * views.count * grids * 2, "tallies"));
}

Map mapOf(const Napi::Value& value) { return {imageOf(value), positive(value.As<Napi::Object>(), "bin")}; }

// Arguments: machine, view, scatter, perAir, leastShare, calming.
void applySubtractScatter(const Napi::CallbackInfo& info) {
  const Image view = imageOf(info[1]);
  subtractScatter(machineOf(info[0]), view, mapOf(info[2]), floats(info[3], size_t(view.columns) * view.rows, "perAir"),
                  info[4].ToNumber().FloatValue(), info[5].ToNumber().FloatValue());
}

// Arguments: machine, view, table, fall, excess.
void applyStraighten(const Napi::CallbackInfo& info) {
  const Image view = imageOf(info[1]);
  const auto o = info[2].As<Napi::Object>();
  const Table table{imageOf(o), numberIn(o, "firstColumn", 0), numberIn(o, "columnStep", 1), numberIn(o, "rowStep", 1)};
  if (table.image.columns < 2 || table.image.rows < 2) throw std::invalid_argument("a table must be at least 2 x 2");
  straighten(machineOf(info[0]), view, table, floats(info[3], size_t(view.columns) * view.rows, "fall"), mapOf(info[4]));
}

Napi::Object init(Napi::Env env, Napi::Object exports) {
  auto names = Napi::Array::New(env);
  for (const Loops* loops : usableLoops()) names[names.Length()] = loops->name;
  exports["instructionSets"] = names;
  exports["instructionSet"] = usableLoops()[0]->name;
  exports["project"] = Napi::Function::New(env, applyProject);
  exports["adjoint"] = Napi::Function::New(env, applyAdjoint);
  exports["descend"] = Napi::Function::New(env, applyDescend);
  exports["backproject"] = Napi::Function::New(env, applyBackproject);
  exports["filterAndBackproject"] = Napi::Function::New(env, applyFilterAndBackproject);
  exports["filter"] = Napi::Function::New(env, applyFilter);
  exports["smooth"] = Napi::Function::New(env, applySmooth);
  exports["leeway"] = Napi::Function::New(env, applyLeeway);
  exports["addTaps"] = Napi::Function::New(env, applyAddTaps);
  exports["contract"] = Napi::Function::New(env, applyContract);
  exports["convolve"] = Napi::Function::New(env, applyTiled<convolve>);
  exports["addKernelGradient"] = Napi::Function::New(env, applyTiled<addKernelGradient>);
  exports["toFrames"] = Napi::Function::New(env, applyToFrames);
  exports["fromFrames"] = Napi::Function::New(env, applyFromFrames);
  exports["floatsToAlign"] = Napi::Function::New(env, floatsToAlign);
  exports["warp"] = Napi::Function::New(env, applyWarp);
  exports["warpTransposed"] = Napi::Function::New(env, applyWarpTransposed);
  exports["negativeLog"] = Napi::Function::New(env, applyNegativeLog);
  exports["tracePaths"] = Napi::Function::New(env, applyTracePaths);
  exports["transport"] = Napi::Function::New(env, applyTransport);
  exports["subtractScatter"] = Napi::Function::New(env, applySubtractScatter);
  exports["straighten"] = Napi::Function::New(env, applyStraighten);
  exports["releaseWork"] = Napi::Function::New(env, [](const Napi::CallbackInfo&) { releaseWork(); });
  return exports;
}

}  // namespace
}  // namespace shortarc

using shortarc::init;
NODE_API_MODULE(projector, init)
