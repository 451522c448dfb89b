subdir('forward')
