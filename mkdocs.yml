# scripts/site builds this. The navigation follows the folders of docs/: see scripts/site_hooks.py.
site_name: embodied_swarm
site_description: Teams of differential-drive robots that refuel, travel and rearrange together, on ROS 2
site_dir: build/site
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from the internet, and the site works without that.
  navigation_depth: 3
extra_css: [site.css]
plugins: [search]
hooks: [scripts/site_hooks.py]
markdown_extensions:
  - toc: {permalink: true}
validation:
  links:
    absolute_links: warn
    anchors: warn
    not_found: warn
    unrecognized_links: warn
