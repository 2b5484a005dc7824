import fc from 'fast-check';
import { sinogramShape, sizeOf, volumeShape } from '../../src/geometry/geometry';
import { gantryOf } from '../../src/geometry/orbit';
import { Random } from '../../src/support/random';

const between = (min, max) =>
  fc.integer({ min: 100 * min, max: 100 * max }).map((hundredths) => hundredths / 100);

/** Any beam, with grids and detectors of odd shapes, up to `most` elements along an axis. */
export const geometries = (most) =>
  fc
    .record({
      beam: fc.constantFrom('parallel', 'fan', 'cone', 'cone'),
      shape: fc.constantFrom('flat', 'arc'),
      anglesDeg: fc.array(fc.oneof(between(-360, 720), fc.constantFrom(0, 45, 90, 180)), {
        minLength: 2,
        maxLength: most,
      }),
      size: fc.tuple(...[0, 1, 2].map(() => fc.integer({ min: 3, max: most }))),
      voxelMm: fc.tuple(between(2, 4), between(2, 4), between(1, 8)),
      slices: fc.constantFrom(1, undefined, undefined),
      columns: fc.integer({ min: 5, max: most }),
      rows: fc.integer({ min: 1, max: most }),
      columnPitchMm: between(2, 8),
      rowPitchMm: between(1, 12),
      columnOffsetMm: between(-3, 3),
      rowOffsetMm: between(-1, 1),
      sourceToAxisMm: between(150, 900),
      wobbleMm: fc.constantFrom(0, 6),
      offsetMm: fc.tuple(between(-5, 5), between(-5, 5), between(-2, 2)),
    })
    .map(
      ({
        beam,
        shape,
        anglesDeg,
        size,
        slices = size[2],
        voxelMm,
        offsetMm,
        wobbleMm,
        sourceToAxisMm,
        rows,
        ...detector
      }) => {
        const circle = gantryOf({
          beam,
          anglesDeg,
          ...(beam !== 'parallel' && { sourceToAxisMm, sourceToDetectorMm: 1.5 * sourceToAxisMm }),
          detector: {
            ...detector,
            shape: beam === 'parallel' ? 'flat' : shape,
            rows: beam === 'cone' ? rows : slices,
          },
        });
        const random = new Random(anglesDeg.length);
        const keys = [
          'columnOffsetMm',
          ...(beam === 'cone' ? ['toAxisMm', 'toDetectorMm', 'heightMm', 'rowOffsetMm'] : []),
        ];
        for (const pose of circle.poses)
          for (const key of keys) pose[key] += wobbleMm * random.uniform(-0.5, 0.5);
        return { ...circle, grid: { size: [size[0], size[1], slices], voxelMm, offsetMm } };
      },
    );

export function noiseOf(shape, seed) {
  const random = new Random(seed);
  return Float32Array.from({ length: sizeOf(shape) }, () => random.uniform(-1, 1));
}

export function filteringOf(engine, geometry) {
  const [views, columns] = sinogramShape(geometry);
  const slice = [...volumeShape(geometry).slice(0, 2), 1];
  const noise = (shape, seed) => engine.upload(noiseOf(shape, seed), shape);
  return {
    perRay: noise([views, columns, 1], 5),
    taps: noiseOf([columns], 7),
    mask:
      views % 2
        ? engine.upload(
            noiseOf(slice, 8).map((value) => Number(value > -0.5)),
            slice,
          )
        : undefined,
  };
}

export function maskOf(engine, geometry) {
  const shape = sinogramShape(geometry);
  return engine.upload(
    noiseOf(shape, 9).map((value) => Number(value > -0.6)),
    shape,
  );
}

/** Applies the operators of an engine to the same random inputs. */
export function applyAll(engine, geometry) {
  const [x, y] = [noiseOf(volumeShape(geometry), 1), noiseOf(sinogramShape(geometry), 2)];
  const [volume, sinogram] = [
    engine.upload(x, volumeShape(geometry)),
    engine.upload(y, sinogramShape(geometry)),
  ];
  const { project, adjoint, backproject, filteredBackprojection, descent } = engine.projector(geometry);
  const before = engine.upload(noiseOf(volumeShape(geometry), 3), volumeShape(geometry));
  const rays = [...sinogramShape(geometry).slice(0, 2), 1];
  const shares = engine.upload(noiseOf(rays, 4), rays);
  const taps = new Float32Array(geometry.detector.columns).map((_, k) => 0.5 * (-0.4) ** k);
  const misfit = { measured: sinogram, taps };
  const outputs = engine.download(
    project(volume),
    adjoint(sinogram),
    backproject(sinogram),
    filteredBackprojection(filteringOf(engine, geometry))(sinogram, engine.combine([[2, before]])),
    descent(misfit)([[1, volume]], 0.01),
    descent({ ...misfit, shares })([[1, volume]], 0.01, -0.2, undefined, engine.leeway(before, 0.3, 2)),
    descent({ ...misfit, shares, mask: maskOf(engine, geometry) })(
      [
        [1.5, volume],
        [-0.5, before],
      ],
      0.01,
      -0.2,
    ),
  );
  engine.close();
  return { x, y, outputs };
}

const norm = (values) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

/** Against the size that the two products have for random signs, which is far stricter than Cauchy-Schwarz. */
export function adjointGap({ x, y, outputs: [projected, spread] }) {
  return Math.abs(dot(projected, y) - dot(spread, x)) / (norm(projected) || 1);
}

export const relativeGap = (a, b) => norm(a.map((value, i) => value - b[i])) / (norm(a) || 1);
