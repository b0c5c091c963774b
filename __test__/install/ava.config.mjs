// Installing needs the registries, so these files run outside the test network, and send only their programs into it.
export default { files: ['__test__/install/*.install.mjs'], workerThreads: false, concurrency: 1, timeout: '20m' }
