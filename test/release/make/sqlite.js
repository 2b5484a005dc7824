const makeDataFolder = require('./data-folder');

module.exports = (release, fixtures) => makeDataFolder(release, fixtures, 'sqlite');
