{
  'target_defaults': {
    'cflags_cc': ['-O3', '-fno-math-errno', '-fno-trapping-math', '-Wno-psabi'],
    'xcode_settings': { 'OTHER_CPLUSPLUSFLAGS': ['-O3', '-fno-math-errno'] },
  },
  'targets': [
    {
      'target_name': 'projector',
      # Or a worker thread that is ended during a call takes the whole process with it.
      'defines': ['NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS'],
      'sources': [
        'src/engines/cpu/kernels/addon.cc',
        'src/engines/cpu/kernels/beam.cc',
        'src/engines/cpu/kernels/contraction.cc',
        'src/engines/cpu/kernels/frames.cc',
        'src/engines/cpu/kernels/images.cc',
        'src/engines/cpu/kernels/leeway.cc',
        'src/engines/cpu/kernels/taps.cc',
        'src/engines/cpu/kernels/transport.cc',
        'src/engines/cpu/kernels/operators.cc',
        'src/engines/cpu/kernels/loops_baseline.cc',
      ],
      'dependencies': [
        "<!(node -p \"require('node-addon-api').targets\"):node_addon_api_except_all",
        'loops_avx2',
        'loops_avx512',
      ],
    },
    {
      # Only these two files may hold AVX instructions. The addon calls into them after asking the processor.
      'target_name': 'loops_avx2',
      'type': 'static_library',
      'sources': ['src/engines/cpu/kernels/loops_avx2.cc'],
      'conditions': [
        ['target_arch=="x64"', {
          'cflags_cc': ['-mavx2', '-mfma', '-mtune=skylake'],
          'xcode_settings': { 'OTHER_CPLUSPLUSFLAGS': ['-mavx2', '-mfma', '-mtune=skylake'] },
        }],
      ],
    },
    {
      'target_name': 'loops_avx512',
      'type': 'static_library',
      'sources': ['src/engines/cpu/kernels/loops_avx512.cc'],
      'conditions': [
        ['target_arch=="x64"', {
          # GCC 12 prints thousands of false warnings from its own AVX-512 header (its bug 105593).
          'cflags_cc': ['-mavx512f', '-mavx512dq', '-mfma', '-mtune=skylake-avx512', '-Wno-maybe-uninitialized'],
          'xcode_settings': { 'OTHER_CPLUSPLUSFLAGS': ['-mavx512f', '-mavx512dq', '-mfma', '-mtune=skylake-avx512'] },
        }],
      ],
    },
  ],
}
