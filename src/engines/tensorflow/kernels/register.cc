// A Node addon that registers the operations with the TensorFlow that the binding has loaded. Only this file includes
// TensorFlow's C++ headers: its C API gives no stream for the built-in GPU device.
#include <node_api.h>

#include <cmath>

#include "call.h"
#include "tensorflow/core/framework/op.h"
#include "tensorflow/core/framework/op_kernel.h"
#include "tensorflow/core/util/work_sharder.h"
#include "xla/stream_executor/stream.h"

namespace shortarc {
namespace {

namespace tf = tensorflow;

constexpr char kFreeBytes[] = "ShortarcFreeBytes";
// In nanoseconds, roughly. TensorFlow starts no thread for less work than it is worth.
constexpr int64_t kTeamCost = 1000;

std::vector<Operation> operationsOn(bool card) { return card ? gpuOperations() : cpuOperations(); }

template <bool Card> class OwnKernel : public tf::OpKernel {
 public:
  explicit OwnKernel(tf::OpKernelConstruction* construction) : OpKernel(construction) {
    for (const Operation& operation : operationsOn(Card)) {
      if (type_string() == operation.name) operation_ = operation;
    }
  }

  void Compute(tf::OpKernelContext* context) override {
    std::vector<Input> inputs;
    for (int k = 1; k < context->num_inputs(); k++)
      inputs.push_back({static_cast<const float*>(context->input(k).data()), context->input(k).NumElements()});
    Call call(static_cast<const int32_t*>(context->input(0).data()), context->input(0).NumElements(), inputs);
    Device device;
    device.allocate = [&](const int* shape) {
      tf::Tensor* result = nullptr;
      const absl::Status status = context->allocate_output(0, tf::TensorShape({shape[0], shape[1], shape[2]}), &result);
      if (!status.ok()) context->SetStatus(status);
      return status.ok() ? static_cast<float*>(result->data()) : nullptr;
    };
    if (Card) {
      OP_REQUIRES(context, context->op_device_context(), absl::InternalError("the GPU device has no stream"));
      device.stream = context->op_device_context()->stream()->platform_specific_handle().stream;
    } else {
      device.share = [&](int64_t teams, std::function<void(int64_t, int64_t)> work) {
        const auto* pool = context->device()->tensorflow_cpu_worker_threads();
        tf::Shard(pool->num_threads, pool->workers, teams, kTeamCost, work);
      };
    }
    operation_.run(call, device);
    if (call.fault) context->SetStatus(absl::InternalError(type_string() + ": " + call.fault));
  }

 private:
  Operation operation_;
};

// How much more the device's allocator may hand out. That of the CPU device has no limit.
class FreeBytes : public tf::OpKernel {
 public:
  using OpKernel::OpKernel;

  void Compute(tf::OpKernelContext* context) override {
    const auto stats = context->device()->GetAllocator({})->GetStats();
    const int64_t limit = stats ? stats->bytes_limit.value_or(0) : 0;
    tf::Tensor* result = nullptr;
    OP_REQUIRES_OK(context, context->allocate_output(0, {}, &result));
    *static_cast<float*>(result->data()) = limit > 0 ? float(limit - stats->bytes_in_use) : INFINITY;
  }
};

void addOperation(const tf::OpDefBuilder& builder) {
  tf::OpRegistry::Global()->Register([builder](tf::OpRegistrationData* data) { return builder.Finalize(data); });
}

template <class Kernel> void addKernel(const char* name, const char* device, const char* onHost) {
  tf::kernel_factory::OpKernelRegistrar(tf::KernelDefBuilder(name).Device(device).HostMemory(onHost).Build(), name,
                                        [](tf::OpKernelConstruction* from) -> tf::OpKernel* { return new Kernel(from); });
}

// Gives the names of the operations.
std::vector<const char*> registerAll() {
  std::vector<const char*> names = {kFreeBytes};
  addOperation(tf::OpDefBuilder(kFreeBytes).Output("bytes: float").SetIsStateful());
  addKernel<FreeBytes>(kFreeBytes, tf::DEVICE_CPU, "bytes");
  if (!operationsOn(true).empty()) addKernel<FreeBytes>(kFreeBytes, tf::DEVICE_GPU, "bytes");
  for (const auto& [name, run] : operationsOn(false)) {
    names.push_back(name);
    // Numbers come as an input, since TensorFlow would keep a kernel for each value of an attribute.
    addOperation(
        tf::OpDefBuilder(name).Attr("N: int").Input("settings: int32").Input("inputs: N * float").Output("result: float"));
    addKernel<OwnKernel<false>>(name, tf::DEVICE_CPU, "settings");
  }
  for (const auto& [name, run] : operationsOn(true)) addKernel<OwnKernel<true>>(name, tf::DEVICE_GPU, "settings");
  return names;
}

}  // namespace

// A build with CUDA has its own.
__attribute__((weak)) std::vector<Operation> gpuOperations() { return {}; }

}  // namespace shortarc

// Exports, for each operation, TensorFlow's own list of the kernels that it has for it.
NAPI_MODULE_INIT() {
  static const std::vector<const char*> names = shortarc::registerAll();
  for (const char* name : names) {
    napi_value kernels;
    napi_create_string_utf8(env, tensorflow::KernelsRegisteredForOp(name).c_str(), NAPI_AUTO_LENGTH, &kernels);
    napi_set_named_property(env, exports, name, kernels);
  }
  return exports;
}
