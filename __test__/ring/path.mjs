// The receive path that a run of the shared tests takes. Workers and child processes inherit the choice.
export const usesRing = process.env.INETCAST_TEST_RING === '1'

/** Options for the connections under test. */
export const PATH = usesRing ? { packetRing: true } : {}
