package pump

const maxBeat = 30000
