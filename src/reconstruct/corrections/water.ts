/** Water at about 65 keV. */
export const ASSUMED_WATER_PER_MM = 0.02;
