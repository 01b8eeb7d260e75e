package pvt

const minRecordS, maxRecordS = 0.002, 0.02
