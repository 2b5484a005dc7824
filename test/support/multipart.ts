export const MULTIPART_TYPE = 'multipart/related; type="application/dicom"; boundary=edge';

export function multipart(parts: Uint8Array[], headers = 'Content-Type: application/dicom\r\n') {
  const framed = parts.flatMap((part) => [
    Buffer.from(`--edge\r\n${headers}\r\n`),
    part,
    Buffer.from('\r\n'),
  ]);
  return Buffer.concat([...framed, Buffer.from('--edge--')]);
}
