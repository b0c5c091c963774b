require('./receive.cjs')(require('inetcast'), require('inetcast/dgram'))
