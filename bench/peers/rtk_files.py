"""RTK and ITK on the field's files. "write" makes a scan with tilts and offsets, and "read" compares our volumes with RTK's."""
import json
import struct
import sys
from pathlib import Path

import itk
import numpy as np
from itk import RTK

folder, work = Path(sys.argv[1]), sys.argv[2]
Image = itk.Image[itk.F, 3]
WATER_PER_MM = 0.02
# Centre, half axes and density, in IEC 61217's fixed axes. No mirror or turn maps them onto themselves.
PARTS = [((0, 0, 0), (70, 500, 55), 1), ((35, 10, 20), (9, 9, 9), 1), ((-20, -14, -25), (12, 7, 7), -0.6)]


def empty(size, spacing, origin=None):
    image = itk.image_from_array(np.zeros(size[::-1], np.float32))
    image.SetSpacing(spacing)
    image.SetOrigin(origin or [-(count - 1) * step / 2 for count, step in zip(size, spacing)])
    return image


def write():
    geometry = RTK.ThreeDCircularProjectionGeometry.New()
    for angle in range(0, 360, 2):
        wave = np.sin(np.deg2rad(angle))
        # The distances, the gantry, the panel's offsets, the angles out of and in the plane, and the source's offsets.
        geometry.AddProjection(800 + 2 * wave, 1200, angle, 6 + 2 * wave, -4, 1.5 + wave / 2, 2 * wave, 1.5, -2 * wave)
    RTK.write_geometry(geometry, str(folder / "geometry.xml"))
    stack = empty((200, 100, 180), (1.5, 1.6, 1), (-152, -75, 0))
    for centre, axes, density in PARTS:
        stack = RTK.ray_ellipsoid_intersection_image_filter(stack, geometry=geometry, center=centre, axis=axes, density=density * WATER_PER_MM)
    itk.imwrite(stack, folder / "stack.mha")
    fdk = RTK.FDKConeBeamReconstructionFilter[Image].New(Geometry=geometry)
    fdk.SetInput(0, empty((80, 24, 80), (2, 2, 2)))
    fdk.SetInput(1, stack)
    fdk.Update()
    itk.imwrite(fdk.GetOutput(), folder / "rtk.mha")

    pixels = np.random.default_rng(1).integers(1, 65535, (32, 32), np.uint16)
    header = struct.pack("<HHHIH6HdH", 0x7000, 68, 100, 100 + pixels.nbytes, 32, 1, 1, 32, 32, 1, 0, 0, 4)
    (folder / "frame.his").write_bytes(header.ljust(100, b"\0") + pixels.tobytes())
    reader = itk.ImageFileReader[itk.Image[itk.US, 3]].New(FileName=str(folder / "frame.his"), ImageIO=RTK.HisImageIO.New())
    reader.Update()
    np.save(folder / "his.npy", itk.array_from_image(reader.GetOutput()))
    return {"hisPitchMm": reader.GetOutput().GetSpacing()[0]}


def read():
    """RTK's voxels in the water, each against ours at the same place in a patient who lies head first and supine."""
    theirs = itk.imread(folder / "rtk.mha")
    hu = 1000 * (itk.array_from_image(theirs) / WATER_PER_MM - 1)
    x, y, z = (origin + 2 * index for origin, index in zip(theirs.GetOrigin(), np.indices(hu.shape)[::-1]))
    inside = np.hypot(x / 62, z / 47) < 1
    places = np.stack([x, -z, y], -1)[inside]
    gaps = {}
    for name in sys.argv[3:]:
        ours = itk.imread(folder / name)
        steps = itk.array_from_matrix(ours.GetDirection()) * np.array(ours.GetSpacing())
        indices = np.rint((places - np.array(ours.GetOrigin())) @ np.linalg.inv(steps).T).astype(int)
        gaps[name] = float(np.sqrt(np.mean((itk.array_from_image(ours)[tuple(indices.T[::-1])] - hu[inside]) ** 2)))
    return gaps


print(json.dumps(write() if work == "write" else read()))
